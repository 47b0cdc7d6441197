// Colours, and the setting of a document's texts.

#let ink = rgb("1b3a5c")
#let alarm = rgb("a8261c")
#let muted = luma(85)
#let tint = rgb("eef2f7")

// A word too long for its column, such as a serial number, may break anywhere.
#let breakable(words) = {
  if words.len() < 26 { return words }
  let (from, long) = (0, words.matches(regex("\S{26,}")))
  for word in long {
    words.slice(from, word.start)
    word.text.clusters().chunks(4).map(chunk => box(chunk.join())).join()
    from = word.end
  }
  words.slice(from)
}

#let styles = (
  italic: words => emph(words) + h(0.06em),
  bold: strong,
  unseen: hide,
  sub: sub.with(typographic: false, size: 0.7em, baseline: 0.2em),
  super: super.with(typographic: false, size: 0.7em, baseline: -0.38em),
  alarm: words => text(fill: alarm, strong(words)),
  code: words => text(font: "DejaVu Sans Mono", size: 7pt, words),
)

#let rich(value) = if type(value) == str { breakable(value) } else {
  for span in value {
    if type(span) == str { breakable(span) } else { styles.at(span.style)(span.text) }
  }
}
