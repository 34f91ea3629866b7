"""Reading a page as a person would."""

import re

PHONE = 390  # pixels


def numbers_in(text):
    return [float(n.replace(",", "")) for n in re.findall(r"-?\d[\d,]*\.?\d*", text)]


def first_number(text):
    return numbers_in(text)[0]


def rows_of(locator):
    """The last cell of each row of a table, by its first."""
    rows = locator.locator("tr").evaluate_all(
        "rows => rows.map(row => [row.cells[0], row.lastElementChild].map(c => c.textContent))"
    )
    return dict(rows)


def point_at(page, panel, share):
    """The readout's heading and rows, with the mouse at a share of the way along a panel's axis."""
    page.locator(f"#{panel} .frame").evaluate("node => node.scrollIntoView({block: 'center'})")
    # Scrolling hides the readout, and its event comes with the next frame.
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    page.mouse.move(*place_on(page, panel, share))
    readout = page.locator("#readout:visible")
    return readout.locator("b").text_content(), rows_of(readout)


def place_on(page, panel, share):
    """By where Plotly drew the axis, so the pointer's arithmetic is checked against it."""
    box = page.locator(f"#{panel} .plot").bounding_box()
    clip = page.locator(f"#{panel} .axesclip[id$='xy'] rect")
    left, width = (float(clip.get_attribute(name)) for name in ("x", "width"))
    return box["x"] + left + share * width, box["y"] + box["height"] / 2
