// The panels' shared x axis. It counts periods, so a clock change affects only the labels.

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");

const withEnds = (first, end, inner) => [first, ...inner.filter((t) => t > first && t < end), end];

// The axis of a run: settlement periods, labelled in local time.
class LocalTimeAxis {
  constructor({ count, origin_s, period_s, clock_changes }) {
    Object.assign(this, { count, origin_s, period_s, clock_changes, title: "", least: 4 });
    this.days = [];
    for (let t = 0, last; t <= count; t++) {
      const day = Math.floor(this.seconds(t) / 86400);
      if (!(day <= last)) this.days.push(t), (last = day);
    }
  }

  clock(t) { return this.clock_changes.findLast((change) => change.period <= t) ?? this.clock_changes[0]; }
  seconds(t) { return this.origin_s + t * this.period_s + this.clock(t).offset_s; }
  // A Date whose UTC fields hold the run's local time, whatever the reader's time zone.
  date(t) { return new Date(1000 * this.seconds(t)); }
  time(t) { return this.date(t).toISOString().slice(11, 16); }
  zone(t) { return this.clock_changes.length > 1 ? ` ${this.clock(t).zone}` : ""; }
  day(t) { const date = this.date(t); return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`; }
  fullDay(t) { return `${WEEKDAYS[this.date(t).getUTCDay()]} ${this.day(t)} ${this.date(t).getUTCFullYear()}`; }

  span(first, end) {
    const [from, to] = [this.fullDay(first), this.fullDay(end - 1)];
    if (this.days.includes(first) && this.days.includes(end)) return from === to ? from : `${from} to ${to}`;
    const zone = this.zone(first) === this.zone(end) ? "" : this.zone(first);
    const last = from === to ? "" : `${this.fullDay(end)}, `;
    return `${from}, ${this.time(first)}${zone} to ${last}${this.time(end)}${this.zone(end)}`;
  }

  // Divides the view into at most about `most` steps, each of whole hours or whole local days.
  steps(first, end, most) {
    const least = (end - first) / most, size = [1, 2, 4, 6, 12, 24].find((n) => n >= least);
    if (size) {
      return { edges: withEnds(first, end, multiples(first, end, size)), length: size > 1 && `${size / 2} h` };
    }
    const days = [1, 2, 4, 7, 14].find((n) => 48 * n >= least) ?? 28;
    const edges = withEnds(first, end, this.days.filter((_, k) => k % days === 0));
    return { edges, length: days > 1 ? `${days} days` : "a day" };
  }

  ticks(first, end, most) {
    const least = (end - first) / most, inView = this.days.filter((t) => t >= first && t <= end);
    const hours = [0.5, 1, 2, 3, 6, 12].find((h) => 2 * h >= least);
    if (hours) {
      const marks = multiples(first, end + 1, 1).filter((t) => this.seconds(t) % (3600 * hours) < this.period_s);
      return marks.map((t, k) => {
        const isNewClock = k > 0 && this.clock(t) !== this.clock(marks[k - 1]);
        const under = inView.includes(t) || k === 0 ? this.day(t) : isNewClock ? this.clock(t).zone : "";
        return [t, `${this.time(t)}<br>${under}`];
      });
    }
    const days = [1, 2, 4, 7, 14].find((n) => 48 * n >= least);
    if (days) {
      return inView.filter((_, k) => k % days === 0).map((t) => [t, `${this.day(t)}<br>${WEEKDAYS[this.date(t).getUTCDay()]}`]);
    }
    const months = [1, 2, 3, 6, 12, 24].find((n) => 48 * 31 * n >= least) ?? 48;
    return inView
      .map((t) => [t, this.date(t)])
      .filter(([, date]) => date.getUTCDate() === 1 && (12 * date.getUTCFullYear() + date.getUTCMonth()) % months === 0)
      .map(([t, date]) => [t, `${MONTHS[date.getUTCMonth()]}<br>${date.getUTCFullYear()}`]);
  }
}

// The axis of a case: its periods or demand levels, numbered from 1.
class NumberedAxis {
  constructor({ count, step }) {
    Object.assign(this, { count, step, title: step[0].toUpperCase() + step.slice(1), least: 2 });
  }

  span(first, end) { return end - first > 1 ? `${this.title}s ${first + 1} to ${end}` : `${this.title} ${end}`; }

  steps(first, end, most) {
    const size = Math.ceil((end - first) / most);
    return { edges: withEnds(first, end, multiples(first, end, size)), length: size > 1 && `${size} ${this.step}s` };
  }

  ticks(first, end, most) {
    const least = (end - first) / (2 * most), power = 10 ** Math.max(Math.floor(Math.log10(least)), 0);
    const size = power * [1, 2, 5, 10].find((n) => n * power >= least);
    return multiples(first + 1, end + 1, size).map((n) => [n - 0.5, `${n}`]);
  }
}
