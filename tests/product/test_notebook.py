import builtins
import sys
from unittest import mock

import tenderlab
from tenderlab._numerics import progress


def test_a_result_and_its_plot_draw_themselves(tmp_path):
    result = tenderlab.run_study(tenderlab.example("event-study", tmp_path))
    assert result._repr_html_().startswith("<iframe sandbox")
    assert result.plot()._repr_png_().startswith(b"\x89PNG")


def test_progress_is_one_line_that_needs_no_widgets(monkeypatch, recwarn):
    ipython = mock.Mock()
    monkeypatch.setitem(sys.modules, "IPython.display", ipython)
    monkeypatch.setattr(builtins, "get_ipython", type("ZMQInteractiveShell", (), {}), raising=False)
    monkeypatch.setattr(progress, "_AFTER_SECONDS", -1)
    with progress.progress("Bootstrap", 200) as advance:
        advance(4)
        advance(4)
    calls = ipython.display.call_args_list + ipython.display.return_value.update.call_args_list
    assert [call.args[0]["text/plain"] for call in calls] == [
        "Bootstrap: 4 of 200",
        "Bootstrap: 8 of 200",
        "",
    ]
    assert ipython.display.call_count == 1 and not recwarn
