// Draws a graph whose axes span the unit square.

#import "text.typ": alarm, ink, muted, rich, tint

#let palette = (ink,) + ("d9822b", "2a8c7c", "8e5ba6", "4f9bd1", "7d8a2e").map(rgb)
#let colour(index) = if index == -1 { alarm } else if index == -2 { luma(120) } else {
  palette.at(calc.rem(index, palette.len()))
}

#let pen(series, thickness) = (
  paint: colour(series.colour),
  thickness: thickness,
  join: "round",
  dash: if series.style == "dashed" { (3pt, 2pt) },
)

#let marker(series) = if series.style == "dots" {
  circle(radius: 1.7pt, fill: colour(series.colour))
} else {
  let strokes = (curve.line((3.4pt, 3.4pt)), curve.move((0pt, 3.4pt)), curve.line((3.4pt, 0pt)))
  curve(stroke: pen(series, 0.8pt), ..strokes)
}

// Loops, and not `map`: Typst keeps every call of a function in its cache, at some 5 kB each.
#let trace(series, width, height) = {
  let points = for (x, y) in series.points { ((x * width, (1 - y) * height),) }
  let bars = 0.5pt + colour(series.colour)
  for ((x, y), bar) in points.zip(series.bars) {
    let ends = (y - bar * height, y + bar * height)
    let caps = for end in ends { (curve.move((x - 2pt, end)), curve.line((x + 2pt, end))) }
    let stem = (curve.move((x, ends.first())), curve.line((x, ends.last())))
    place(curve(stroke: bars, ..stem, ..caps))
  }
  if series.style in ("line", "dashed") {
    let thickness = if points.len() > 130 or series.style == "dashed" { 0.6pt } else { 0.9pt }
    let path = (curve.move(points.first()),) + points.slice(1).map(curve.line)
    place(curve(stroke: pen(series, thickness), ..path))
  } else {
    let mark = marker(series)
    for (x, y) in points { place(dx: x - 1.7pt, dy: y - 1.7pt, mark) }
  }
}

#let key(series) = box({
  let sample = if series.style in ("line", "dashed") {
    line(length: 12pt, stroke: pen(series, 0.9pt))
  } else { marker(series) }
  box(height: 5pt, align(horizon, sample))
  h(3pt)
  rich(series.label)
})

#let plot(graph, width, height) = box(width: width, height: height, {
  let rule = 0.3pt + luma(218)
  for (start, end) in graph.shaded {
    let span = calc.max((end - start) * width, 0.5pt)
    place(dx: start * width, rect(width: span, height: height, fill: rgb("dfe9f4")))
  }
  for (at, label) in graph.y.ticks {
    place(dy: (1 - at) * height, line(length: width, stroke: rule))
    let text = box(width: 40pt, height: 10pt, align(right + horizon, label))
    place(dx: -43pt, dy: (1 - at) * height - 5pt, text)
  }
  for (at, label) in graph.x.ticks {
    let reach = if graph.marks == () { height } else { 3pt }
    place(dx: at * width, dy: height - reach, line(angle: 90deg, length: reach, stroke: rule))
    place(dx: at * width - 30pt, dy: height + 4pt, box(width: 60pt, align(center, label)))
  }
  let free = -1pt
  for (at, label) in graph.marks {
    place(dx: at * width, line(angle: 90deg, length: height, stroke: 0.3pt + luma(170)))
    if at * width >= free {
      place(dx: at * width, dy: -7pt, text(6.5pt, fill: muted, label))
      free = at * width + 3.4pt * label.len() + 2pt
    }
  }
  let traces = for series in graph.series { trace(series, width, height) }
  if graph.clipped { place(box(width: width, height: height, clip: true, traces)) } else { traces }
  place(rect(width: width, height: height, stroke: 0.5pt + luma(90)))
})

#let tick-digits(graph) = calc.max(2, ..graph.y.ticks.map(tick => tick.last().clusters().len()))
#let frame = block.with(breakable: false, width: 100%, above: 12pt, below: 14pt)

// Graphs line up if they leave room for the same number of `digits`.
#let chart(graph, digits: 0) = frame(layout(size => {
  set text(8.5pt)
  set par(justify: false, spacing: 6pt)
  set align(left)
  let digits = calc.max(digits, tick-digits(graph))
  let (gutter, height) = (18pt + 4pt * digits, graph.height * 1mm)
  let width = size.width - gutter - 6pt
  let labelled = graph.series.filter(series => series.label != "")
  if labelled != () { pad(left: gutter, right: 6pt, labelled.map(key).join(h(12pt))) }
  if graph.marks != () { v(8pt) }
  grid(
    columns: (gutter, width),
    row-gutter: 15pt,
    align(horizon, rotate(-90deg, reflow: true, box(rich(graph.y.label)))),
    plot(graph, width, height),
    none,
    align(center, rich(graph.x.label)),
  )
  if graph.caption != "" { pad(left: gutter, text(9pt, fill: muted, rich(graph.caption))) }
}))
