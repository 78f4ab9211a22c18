"""Real measurements from file to saved result, by clicks alone."""

import numpy as np
import pytest

CASES = {
    "saturn": (["saturn/saturn.tif", "saturn/psf.tif"], "transform"),
    "minispec": (["minispec/cpmg.dps"], "low-rank"),
    "crosswell": (["peip/crosswell.mat"], "low-rank"),
}


@pytest.mark.parametrize("name", CASES)
def test_open_run_save_quit_and_reopen(start, choose, shared, tmp_path, name):
    files, route = CASES[name]
    user = start()
    for file in files:
        choose(shared / "data" / file)
        user.press("Open")
        user.settle()
    seen = []
    user.session.current_changed.connect(lambda: seen.append(user.session.current.status))
    run = user.run()
    assert "running" in seen
    assert (run.verdict, run.plan.route) == ("trusted", route), run.assessment.warnings
    exact = np.load(shared / "reference" / f"{name}.npz")
    # The defaults are not quite the reference's prior, so only the noise level must agree.
    assert run.mu.mean() == pytest.approx(float(exact["mu_mean"]), rel=0.05)
    assert user.window.pages["Results"].isVisible()
    choose(tmp_path / f"{name}.h5")
    user.press("Save")
    user.settle()
    assert user.window.close()

    user = start()
    user.click(user.window.start_page.recent[0])
    user.settle()
    again = user.session.current
    assert again.summary() == run.summary() and not user.session.is_stale(again)
    for part in ("mean", "sd", "lower", "upper"):
        np.testing.assert_array_equal(getattr(again.images, part), getattr(run.images, part))
    assert user.window.pages["Results"].isVisible()
    assert user.window.pages["Results"].panel().current_chart() is not None
