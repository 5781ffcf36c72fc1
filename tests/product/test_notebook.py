import builtins

import tenderlab
from tenderlab._numerics import progress


def test_a_result_and_its_plot_draw_themselves(tmp_path):
    result = tenderlab.run_study(tenderlab.example("event-study", tmp_path))
    assert result._repr_html_().startswith("<iframe sandbox")
    assert result.plot()._repr_png_().startswith(b"\x89PNG")


def test_progress_is_a_line_that_needs_no_widgets(monkeypatch, capsys, recwarn):
    monkeypatch.setattr(builtins, "get_ipython", type("ZMQInteractiveShell", (), {}), raising=False)
    monkeypatch.setattr(progress, "_AFTER_SECONDS", -1)
    with progress.progress("Bootstrap", 200) as advance:
        advance(4)
        advance(4)
    assert capsys.readouterr().err.split("\r")[1:3] == ["Bootstrap: 4 of 200", "Bootstrap: 8 of 200"]
    assert not recwarn
