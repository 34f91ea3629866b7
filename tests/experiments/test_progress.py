from marketsim.experiments.progress import TimeLeft


def test_the_time_left_follows_the_pace_since_the_first_report():
    """A year is resumed at day 100, and a day then takes 20 s."""
    left = TimeLeft(365)
    phrases = [left.after(day, 500 + 20 * (day - 100)) for day in (100, 101, 350, 363, 365)]
    assert phrases == ["", "about 1 h 28 min left", "about 5 min left", "about 40 s left", ""]
