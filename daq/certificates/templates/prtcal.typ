// What a template is given. docs/certificates.md lists the names that it may rely on.

#import "text.typ": alarm, ink, muted, rich, tint
#import "chart.typ": chart

#let data = json("document.json")

// The short layout has smaller type, and gives up more of its white space.
#let short = data.scale < 1
#let size(length) = length * data.scale
#let space(length) = if short { size(length) * 0.6 } else { length }

#let logo(width: 48mm, height: 20mm) = if data.logo {
  let picture = image.with(read("logo", encoding: none))
  context {
    let natural = measure(picture(height: height))
    if natural.width > width { picture(width: width) } else { picture(height: height) }
  }
}

#let page-number = context {
  let (here, last) = (counter(page).get().first(), counter(page).final().first())
  data.page.replace("{page}", str(here)).replace("{pages}", str(last))
}

#let stripes(x, y) = if y > 0 and calc.even(y) { tint }

// Typst keeps every call of a function in its cache, so a table makes few for each cell.
#let ruled(columns, alignment, head, rows, padding: (4.5pt, 3.6pt)) = {
  let inset(y) = (x: padding.first(), y: if short { size(2.8pt) } else { y })
  table(
    columns: columns,
    align: alignment.map(side => side + top),
    stroke: none,
    inset: inset(padding.last()),
    fill: stripes,
    table.header(
      table.hline(stroke: 0.8pt + ink),
      ..for (label, side) in head.zip(alignment) {
        (table.cell(align: side + bottom, inset: inset(4.5pt), text(fill: ink, rich(label))),)
      },
      table.hline(stroke: 0.4pt + ink),
    ),
    ..rows,
    table.hline(stroke: 0.8pt + ink),
  )
}

#let results(entry) = {
  set text(size(if entry.head.len() > 7 { 9pt } else { 9.5pt }))
  set par(justify: false, leading: 0.5em)
  let kinds = entry.columns.clusters()
  let alignment = kinds.map(kind => if kind in "nr" { right } else { left })
  let cells = for row in entry.rows {
    for cell in row { (if type(cell) == str and cell.len() < 26 { cell } else { rich(cell) },) }
  }
  let has-text = "t" in lower(entry.columns)
  let body = if has-text {
    let widths = kinds.map(kind => (t: 1fr, T: 2fr).at(kind, default: auto))
    ruled(widths, alignment, entry.head, cells, padding: (if kinds.len() > 6 { 6pt } else { 7pt }, 3.6pt))
  } else {
    // Columns of numbers share the spare width in proportion to what they hold.
    context {
      let widths = range(kinds.len()).map(x => {
        let widest = measure(stack(..entry.rows.map(row => rich(row.at(x))))).width
        if kinds.at(x) == "w" and kinds.len() > 6 { widest = calc.min(widest, 78pt) }
        (calc.max(widest, measure(rich(entry.head.at(x))).width).pt() + 10) * 1fr
      })
      ruled(widths, alignment, entry.head, cells)
    }
  }
  block(breakable: entry.rows.len() > 12 or has-text, above: space(11pt), below: space(10pt), body)
}

// A row is one line of text, spaced with blanks as wide as a digit. Cells would take twice as
// long to set. Only the first column has a sign, and the line hangs from its right end.
#let lookup(entry) = context {
  set text(8.5pt, kerning: false, overhang: false)
  set par(justify: false)
  let width(words) = measure(text(8.5pt, kerning: false, words)).width
  let head = grid(
    columns: (1fr,) + entry.blanks.map(width),
    align: right + bottom,
    ..entry.head.map(label => text(fill: ink, rich(label))),
  )
  let part(lines) = grid(
    columns: 1fr,
    align: right,
    inset: (right: 4pt, y: 2.6pt),
    fill: stripes,
    grid.hline(stroke: 0.8pt + ink),
    pad(y: 2pt, head),
    grid.hline(stroke: 0.4pt + ink),
    ..lines,
    grid.hline(stroke: 0.8pt + ink),
  )
  for lines in entry.lines.chunks(96) {
    let halves = lines.chunks(calc.ceil(lines.len() / 2))
    block(breakable: false, grid(columns: (1fr, 1fr), gutter: 6mm, ..halves.map(part)))
  }
}

#let coefficients(entry) = block(breakable: false, above: space(10pt), below: space(10pt), grid(
  columns: (1fr, 1fr),
  gutter: 4mm,
  fill: (x, y) => if x < entry.groups.len() { tint },
  inset: (x: 10pt, y: space(9pt)),
  ..entry.groups.map(((title, values)) => {
    set par(justify: false)
    text(size(9.5pt), fill: ink, weight: "semibold", rich(title))
    let cells = values.map(((name, value)) => (rich(name), text(size(8.8pt), font: "DejaVu Sans Mono", value)))
    grid(columns: (auto, 1fr), align: (left + bottom, right + bottom), row-gutter: space(6pt), ..cells.flatten())
  }),
))

#let notice(entry) = {
  let colour = if entry.alarm { alarm } else { ink }
  set par(justify: false, spacing: 6pt, leading: 0.5em)
  set text(size(9.5pt))
  block(
    width: 100%,
    inset: (x: 10pt, y: space(8pt)),
    above: 8pt,
    below: 8pt,
    breakable: entry.items.len() > 6,
    fill: colour.lighten(94%),
    stroke: (left: 2pt + colour),
    {
      text(size(10pt), fill: colour, weight: "bold", rich(entry.title))
      if entry.items.len() == 1 { parbreak() + rich(entry.items.first()) } else {
        list(..entry.items.map(rich))
      }
    },
  )
}

#let pairs(entry, gap: 7.5pt) = {
  set par(justify: false, leading: 0.5em)
  let cells = entry.entries.map(((label, value)) => (text(fill: muted, rich(label)), rich(value)))
  let body = grid(columns: (48mm, 1fr), column-gutter: 4mm, row-gutter: space(gap), ..cells.flatten())
  block(above: space(12pt), below: space(12pt), body)
}

#let signatures(entry) = block(breakable: false, above: 15mm, grid(
  columns: (1fr,) * entry.entries.len(),
  gutter: 14mm,
  ..entry.entries.map(((role, name)) => block(width: 100%, stroke: (top: 0.5pt), inset: (top: 5pt), {
    set par(justify: false, leading: 0.5em)
    text(9pt, fill: muted, rich(role))
    linebreak()
    rich(name)
  })),
))

#let setters = (
  paragraph: entry => par(rich(entry.text)),
  note: entry => { set text(size(9pt), fill: muted); set par(leading: 0.5em); par(rich(entry.text)) },
  subheading: entry => heading(level: 2, numbering: none, rich(entry.text)),
  formula: entry => block(breakable: false, inset: (left: 8mm, y: 2pt), {
    set par(justify: false, leading: 0.8em)
    entry.lines.map(rich).join(linebreak())
  }),
  table: results,
  lookup: lookup,
  coefficients: coefficients,
  notice: notice,
  pairs: pairs,
  signatures: signatures,
  chart: chart,
)

#let blocks(entries) = for entry in entries {
  if entry.kind == "side-by-side" {
    let cells = entry.blocks.map(inner => setters.at(inner.kind)(inner))
    grid(columns: (1fr, 1fr), column-gutter: 5mm, row-gutter: 14pt, ..cells)
  } else { setters.at(entry.kind)(entry) }
}

#let section(part) = {
  let whole = heading(rich(part.title)) + if part.name == "table" {
    block(sticky: true, blocks(part.blocks.slice(0, 1))) + blocks(part.blocks.slice(1))
  } else { blocks(part.blocks) }
  // These hold none of the user's text, so they are known to fit on a page.
  let together = not short and part.name in ("coefficients", "graphs", "example")
  if together { block(breakable: false, width: 100%, above: 20pt, whole) } else { whole }
}

// The parts of the first page.
#let notices = blocks(data.notices)
#let summary = for entry in data.summary {
  if entry.kind == "pairs" { text(size(11pt), pairs(entry, gap: 10.5pt)) } else { blocks((entry,)) }
}
#let closing = blocks(data.closing)

#let body = data.sections.map(section).join()

#let end = {
  let rule = line(length: 100%, stroke: 0.4pt + muted)
  let words = text(9pt, fill: muted, smallcaps(data.end))
  // It takes no room, so that it never has a page to itself.
  place(dy: 12pt, grid(columns: (1fr, auto, 1fr), gutter: 8pt, align: horizon, rule, words, rule))
}
