def why_unjudged(result):
    """Check that a scan passes no gate and does not blame the time, and give its cause."""
    gate = result.gate()
    assert (result.verdict, gate.status, result.out_of_time) == ("incomplete", "unjudged", False)
    [cause] = result.unjudged
    assert cause in gate.remedy
    assert any(cause in warning for warning in result.warnings)
    assert "time" not in result.headline + gate.reason
    return cause
