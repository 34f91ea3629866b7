from datetime import date
from zoneinfo import ZoneInfo

from marketsim.model.time.calendar import Calendar


def test_days_follow_the_local_clock():
    spring = Calendar(date(2024, 3, 30), 3, ZoneInfo("Europe/London"))
    assert [spring.day(k).periods for k in range(3)] == [48, 46, 48]
    assert spring.half_hours[48:52].tolist() == [0, 1, 4, 5]
    assert spring.start_of(spring.day(2).first).isoformat() == "2024-03-31T23:00:00+00:00"
    assert spring.start_of(spring.day(2).orders_due).isoformat() == "2024-03-31T08:00:00+00:00"
    autumn = Calendar(date(2024, 10, 27), 1, ZoneInfo("Europe/London"))
    assert autumn.periods == 50
    assert autumn.half_hours[:7].tolist() == [0, 1, 2, 3, 2, 3, 4]
