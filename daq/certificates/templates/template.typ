// prtcal's own layout. A laboratory's template can start as a copy of this file.

#import "prtcal.typ": body, closing, data, end, ink, logo, notices, rich, summary

#let laboratory = data.laboratory

#{
  set par(justify: false, leading: 0.5em, spacing: 7pt)
  grid(
    columns: (1fr, auto),
    gutter: 8mm,
    align: (left + horizon, right + horizon),
    {
      par(text(15pt, fill: ink, weight: "semibold", rich(laboratory.name)))
      for line in (laboratory.address, laboratory.contact) {
        if line != "" { par(text(9pt, fill: luma(85), rich(line))) }
      }
    },
    logo(),
  )
  v(2pt)
  line(length: 100%, stroke: 1.4pt + ink)
  v(9mm)
  par(text(25pt, fill: ink, rich(data.title)))
  v(3pt)
  par(text(13pt, rich(data.number)))
  v(6mm)
}

#summary
#v(3mm)
#notices

#if data.closing != () {
  v(1fr)
  closing
  pagebreak(weak: true)
}

#body
#end
