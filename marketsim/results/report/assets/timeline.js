// The time range that all panels share: zooming, panning and pointer handling.

const PIXELS_PER_STEP = 2.5, PIXELS_PER_TICK = 62, LEAST_DRAG_PIXELS = 8;

class Timeline {
  constructor(axis, panels, events, onPick) {
    Object.assign(this, { axis, onPick });
    this.events = events.map((event, k) => ({ ...event, number: k + 1 }));
    this.panels = panels.map((spec) => new Panel(spec, () => this.draw()));
    this.view = { first: 0, end: axis.count };
    this.panels.forEach((panel) => this.listenTo(panel));
    find("#earlier").onclick = () => this.move(-0.5, 1);
    find("#later").onclick = () => this.move(0.5, 1);
    find("#closer").onclick = () => this.move(0, 1 / 3);
    find("#wider").onclick = () => this.move(0, 3);
    find("#whole").onclick = () => this.show(0, axis.count);
    window.addEventListener("scroll", () => this.hidePointer(), { passive: true });
    onNewWidth(() => this.draw());
  }

  move(shift, scale) {
    const { first, end } = this.view, middle = (first + end) / 2 + shift * (end - first);
    this.show(middle - (scale * (end - first)) / 2, middle + (scale * (end - first)) / 2);
  }

  show(from, to) {
    const { count, least } = this.axis, size = clamp(Math.round(to - from), Math.min(least, count), count);
    const first = clamp(Math.round((from + to - size) / 2), 0, count - size);
    this.view = { first, end: first + size };
    return this.draw();
  }

  get plotWidth() { return this.panels[0].frame.clientWidth - margins().l - margins().r; }

  draw() {
    const { axis, plotWidth, view: { first, end } } = this;
    this.view = {
      first, end, title: axis.title,
      ...axis.steps(first, end, Math.max(plotWidth / PIXELS_PER_STEP, 150)),
      ticks: axis.ticks(first, end, plotWidth / PIXELS_PER_TICK),
      events: this.events.filter(({ period }) => period >= first && period < end),
    };
    const { length } = this.view;
    find("#view").textContent = axis.span(first, end);
    find("#binning").textContent = length ? `Each step covers ${length}: its mean and range, or its peak. Zoom in for detail.` : "";
    find("#earlier").disabled = first === 0;
    find("#later").disabled = end === axis.count;
    find("#closer").disabled = end - first <= axis.least;
    find("#wider").disabled = find("#whole").disabled = end - first === axis.count;
    this.hidePointer();
    return Promise.all(this.panels.map((panel) => panel.draw(this.view)));
  }

  listenTo(panel) {
    const { frame } = panel;
    let pressed = null;
    const periodAt = ({ clientX }) => {
      const share = (clientX - frame.getBoundingClientRect().left - margins().l) / this.plotWidth;
      return this.view.first + clamp(share, 0, 1 - 1e-9) * (this.view.end - this.view.first);
    };
    const dragged = (pointer) =>
      pressed && Math.abs(pointer.clientX - pressed.clientX) >= LEAST_DRAG_PIXELS &&
      [periodAt(pressed), periodAt(pointer)].sort((a, b) => a - b);
    frame.onpointerdown = (pointer) => {
      if (pointer.button) return;
      pressed = pointer;
      frame.setPointerCapture(pointer.pointerId);
    };
    frame.onpointermove = (pointer) => {
      const range = dragged(pointer);
      if (range) hideReadout(), this.highlight(...range);
      else if (pointer.pointerType === "mouse") this.point(panel, periodAt(pointer), pointer);
    };
    frame.onpointerup = (pointer) => {
      const range = dragged(pointer);
      if (range) this.show(Math.floor(range[0]), Math.ceil(range[1]));
      else if (pressed) this.onPick(...this.point(panel, periodAt(pointer), pointer));
      pressed = null;
    };
    frame.onpointercancel = () => ((pressed = null), this.hidePointer());
    frame.onpointerleave = ({ pointerType }) => pointerType === "mouse" && this.hidePointer();
    frame.ondblclick = () => this.show(0, this.axis.count);
  }

  // Shows the readout for the step under the pointer, and returns that step's range of periods.
  point(panel, period, pointer) {
    const { edges, events } = this.view, k = edges.findLastIndex((edge) => edge <= period);
    const [first, end] = [edges[k], edges[k + 1]];
    const notes = events.filter((event) => event.period >= first && event.period < end).slice(0, 5);
    this.highlight(first, end);
    showReadout(pointer, this.axis.span(first, end), panelReadout(panel, k, pointer, this.view),
      notes.map((event) => `${event.number}. ${event.message}`));
    return [first, end];
  }

  highlight(from, to) {
    const { first, end } = this.view, scale = this.plotWidth / (end - first), { l, t, b } = margins();
    for (const panel of this.panels) {
      const cursor = find(".cursor", panel.frame);
      const place = { left: l + (from - first) * scale, width: (to - from) * scale, top: t, bottom: b };
      for (const [side, pixels] of Object.entries(place)) cursor.style[side] = `${pixels}px`;
      cursor.hidden = false;
    }
  }

  hidePointer() {
    hideReadout();
    for (const panel of this.panels) find(".cursor", panel.frame).hidden = true;
  }
}
