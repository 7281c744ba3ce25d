// The house style. It draws the blocks in data.json; every text there is data, and never markup.
#let data = json("data.json")
#let words = data.words

#let ink = rgb("#1b2430")
#let navy = rgb("#17365d")
#let grey = rgb("#5d6875")
#let hair = 0.4pt + rgb("#c5ccd4")
#let wash = rgb("#eef2f6")
#let tones = (pass: rgb("#1c6b3c"), fail: rgb("#a8201a"), inconclusive: rgb("#8a5a00"), qualified: rgb("#8a5a00"))

#set document(title: data.title + " " + data.number, author: data.author, description: data.subject)
#set text(font: data.fonts, fallback: false, size: 9.6pt, fill: ink, lang: data.language)
#set text(ligatures: false, hyphenate: false)
#set par(leading: 0.58em, spacing: 1.15em)
#let breakable(word) = word.text.clusters().map(box).join()
#show regex("\S{65,}"): breakable
#show math.equation: set text(font: ("New Computer Modern Math", ..data.fonts), size: 10pt)

#pdf.attach(
  "results.json",
  relationship: "data",
  mime-type: "application/json",
  description: "The results, and the SHA-256 of every data file",
)

// A verdict's sign is drawn, so that it needs no font and reads without colour.
#let sign(verdict, size) = box(width: size, height: size, {
  let pen = (paint: white, thickness: 0.13 * size, cap: "round", join: "round")
  let stroke(..points) = place(top + left, curve(
    stroke: pen,
    curve.move(points.pos().first().map(v => v * size)),
    ..points.pos().slice(1).map(point => curve.line(point.map(v => v * size))),
  ))
  place(top + left, circle(radius: size / 2, fill: tones.at(verdict)))
  if verdict == "pass" {
    stroke((0.27, 0.53), (0.44, 0.69), (0.73, 0.34))
  } else if verdict == "fail" {
    stroke((0.32, 0.32), (0.68, 0.68))
    stroke((0.68, 0.32), (0.32, 0.68))
  } else {
    stroke((0.5, 0.25), (0.5, 0.54))
    stroke((0.5, 0.74), (0.5, 0.75))
  }
})

#let rich(cell) = {
  if cell == none { return text(fill: grey, style: "italic", words.missing) }
  if type(cell) == array { return cell.map(rich).join(linebreak()) }
  if "verdict" in cell {
    let word = text(fill: tones.at(cell.verdict), weight: "semibold", words.at(cell.verdict))
    return box(box(width: 12pt, height: 6pt, place(dy: -1.2pt, sign(cell.verdict, 8.5pt))) + word)
  }
  let body = cell.parts.enumerate().map(((i, part)) => if calc.odd(i) { sub(typographic: false, size: 0.72em, part) } else [#part]).join()
  if cell.style == "Strong" { text(weight: "semibold", body) }
  else if cell.style == "Muted" { text(fill: grey, body) }
  else if cell.style == "Alert" { text(fill: tones.fail, weight: "semibold", body) }
  else if cell.style == "Code" { text(font: ("DejaVu Sans Mono", ..data.fonts), size: 7pt, body) }
  else { body }
}

// In a column, a word that is too wide for it breaks wherever it must.
#let fitted(body) = layout(room => {
  show regex("\S{10,}"): word => context if measure(word.text).width > room.width { breakable(word) } else { word }
  body
})

#let caption(kind, number, body) = text(size: 8.6pt)[#text(weight: "semibold", fill: navy)[#kind #number]#h(0.7em)#body]
#let faint(body) = text(size: 8.6pt, fill: grey, body)

#let marks = data.marks.map(mark => box(
  stroke: 0.8pt + tones.fail, inset: (x: 5pt, y: 3.2pt),
  text(size: 8pt, weight: "bold", fill: tones.fail, tracking: 0.3pt, mark),
)).join(h(5pt))

#set page(
  paper: "a4",
  margin: (x: 20mm, top: 27mm, bottom: 23mm),
  header-ascent: 6mm,
  footer-descent: 6mm,
  header: context if here().page() > 1 {
    set text(size: 8.4pt)
    grid(
      columns: (1fr, auto), align: bottom, inset: (bottom: 5pt), stroke: (bottom: 0.8pt + navy),
      text(weight: "semibold", fill: navy, rich(data.laboratory.name)),
      text(fill: grey)[#h(8mm) #data.title #h(0.4em) #text(fill: ink, weight: "semibold", data.number)],
    )
  },
  footer: context {
    set text(size: 7.8pt, fill: grey)
    grid(
      columns: (1fr, auto), inset: (top: 5pt), stroke: (top: hair),
      [#data.number #h(0.5em) | #h(0.5em) #words.copying],
      text(fill: ink, words.page.replace("<x>", str(here().page())).replace("<y>", str(counter(page).final().first()))),
    )
  },
  background: if data.marks.len() > 0 {
    place(top + center, dy: 7.5mm, marks)
    place(center + horizon, rotate(-50deg, box(width: 300mm, align(center, text(
      size: 64pt, weight: "bold", fill: rgb("#f2f3f5"), tracking: 5pt, data.watermark,
    )))))
  },
)

#set heading(numbering: "1.1")
#show heading: it => block(above: if it.level == 1 { 1.9em } else { 1.5em }, below: 0.85em, sticky: true, {
  set text(fill: navy, weight: "semibold", size: if it.level == 1 { 12.5pt } else { 10.4pt })
  grid(columns: (9mm, 1fr), counter(heading).display(), it.body)
})

#let small-heading(body) = block(
  above: 2.1em, below: 0.45em, sticky: true, width: 100%,
  text(size: 8.4pt, weight: "bold", fill: navy, tracking: 0.6pt, upper(body)),
)

#let facts(it) = block(above: 0.7em, below: 1em, grid(
  columns: if it.columns == 1 { (40mm, 1fr) } else { (29mm, 1fr, 29mm, 1fr) },
  inset: (y: 4.6pt, right: 7pt),
  stroke: (x, y) => (top: hair, bottom: hair),
  ..it.rows.map(((name, value, span)) => (text(fill: grey, rich(name)), grid.cell(colspan: span, fitted(rich(value))))).flatten(),
))

#let data-table(it) = block(above: if it.caption == none { 0.7em } else { 1.3em }, below: 1.3em, breakable: it.rows.len() > 8 or it.wordy, {
  let sides = lower(it.align).clusters()
  let headed = it.head.len() > 0
  let side-inset = if sides.len() > 10 { 2pt } else if it.roomy or sides.len() == 3 { 12pt } else { 5.5pt }
  if it.caption != none { block(sticky: true, below: 0.65em, caption(words.table, it.number, rich(it.caption))) }
  set text(size: 9pt)
  table(
    columns: it.widths.map(share => if share == none { auto } else { share * 1fr }),
    align: (x, y) => (l: left, c: center, r: right).at(sides.at(x)) + if y == 0 { bottom } else { top },
    inset: (x, y) => (left: if x == 0 { 5.5pt } else { side-inset }, right: side-inset, y: if it.roomy { 5.2pt } else { 4.1pt }),
    stroke: (x, y) => (bottom: hair),
    fill: (x, y) => if y == 0 or (not headed and calc.even(y)) { wash },
    table.hline(stroke: 0.8pt + navy),
    ..if headed { (table.header(..it.head.map(cell => text(size: 8.4pt, weight: "semibold", fill: navy, rich(cell)))),) },
    ..it.rows.map(row => row.zip(it.widths).map(((cell, share)) => table.cell(
      breakable: it.wordy, if share == none { rich(cell) } else { fitted(rich(cell)) },
    ))).flatten(),
    ..if it.foot.len() > 0 { (table.hline(stroke: 0.6pt + navy),) },
    ..it.foot.map(row => row.map(rich)).flatten(),
    table.hline(stroke: 0.6pt + navy),
  )
})

#let swatch(shape, colour) = {
  if shape == "bar" { box(width: 14pt, height: 6pt, fill: colour) }
  else if shape == "thin" { box(width: 14pt, height: 0.5pt, baseline: -2.4pt, fill: colour) }
  else if shape == "tick" { box(width: 1.4pt, height: 8pt, baseline: 1pt, fill: colour) }
  else if shape == "dot" { box(baseline: -0.6pt, circle(radius: 2pt, fill: colour)) }
  else { box(baseline: -2.6pt, line(length: 14pt, stroke: (paint: colour, thickness: 1.3pt, dash: shape))) }
}

#let picture(it, ..size) = block(breakable: false, above: 1.2em, below: 1.3em, width: 100%, {
  image(it.image, ..size)
  if it.legend.len() > 0 {
    block(above: 0.5em, width: 100%, align(center, text(size: 8.4pt, it.legend.map(key => {
      box(inset: (x: 5pt), swatch(key.line, rgb(key.colour)) + h(4pt) + rich(key.text))
    }).join(" "))))
  }
  if it.number != none { block(above: 0.9em, caption(words.figure, it.number, rich(it.caption))) }
})

#let verdict-box(it) = block(
  width: 100%, above: 1.2em, below: 1em, inset: (x: 11pt, y: 10pt), breakable: it.lines.len() > 6,
  fill: tones.at(it.verdict).lighten(93%), stroke: (left: 3pt + tones.at(it.verdict)),
  grid(columns: (auto, 1fr), column-gutter: 10pt, sign(it.verdict, 22pt), {
    block(below: 0.75em, inset: (top: 1pt), text(size: 12.5pt, weight: "semibold", fill: tones.at(it.verdict), rich(it.headline)))
    it.lines.map(rich).join(linebreak())
  }),
)

#let authorisation(it) = block(breakable: false, above: 1.5em, {
  small-heading(words.authorisation)
  [#metadata(none)<authorisation>]
  grid(
    columns: (1.3fr, 1fr, 1.3fr), inset: (top: 7pt, right: 8pt), stroke: (top: hair),
    ..data.authorisation.map(((name, value)) => block(faint(name), below: 0.8em) + fitted(rich(value)) + v(3mm)),
  )
})

#let draw = (
  Heading: it => if it.level == 0 { small-heading(rich(it.text)) } else { heading(level: it.level, rich(it.text)) },
  Paragraph: it => block(sticky: it.keep_with_next, text(..if it.small { (size: 8.4pt, fill: grey) }, rich(it.text))),
  Bullets: it => list(marker: text(fill: navy)[–], spacing: 0.85em, body-indent: 0.7em, ..it.items.map(rich)),
  Facts: facts,
  Table: data-table,
  Formula: it => block(above: 1em, below: 1em, inset: (left: 9mm), breakable: false, sticky: true, {
    show math.equation: set align(left)
    set par(leading: 0.9em)
    math.equation(block: true, eval(it.math, mode: "math", scope: it.values))
  }),
  Figure: it => picture(it, width: 100%),
  Photos: it => grid(
    columns: (1fr, 1fr), column-gutter: 8mm, row-gutter: 5mm,
    align: bottom + left,
    ..it.pictures.map(photo => layout(room => {
      let tall = measure(image(photo.image, width: room.width)).height > 58mm
      picture(photo, ..if tall { (height: 58mm) } else { (width: 100%) })
    })),
  ),
  Filler: it => block(height: 1fr, width: 100%, above: 0pt, below: 0pt, layout(room => {
    let drawings = it.figures.map(own => pad(y: 3mm, picture(own, width: room.width)))
    let drawn = drawings.find(own => measure(own, width: room.width).height <= room.height)
    if drawn != none { block(height: room.height, align(horizon, drawn)) }
  })),
  VerdictBox: verdict-box,
  Authorisation: authorisation,
  PageBreak: it => context if not it.first_only or query(<authorisation>).all(own => own.location().page() == 1) { pagebreak(weak: true) },
)

// The letterhead
#let lab = data.laboratory
#v(-8mm)
#grid(
  columns: (..if lab.logo != none { (auto,) }, 1fr, 62mm), column-gutter: 5mm, align: horizon,
  inset: (bottom: 8pt),
  ..if lab.logo != none { (image(lab.logo, width: lab.logo_mm * 1mm),) },
  {
    text(size: lab.name_pt * 1pt, weight: "semibold", fill: navy, fitted(rich(lab.name)))
    if lab.accreditation != none { block(above: 0.7em, faint(fitted(rich(lab.accreditation)))) }
  },
  align(right, text(size: 8.4pt, fill: grey, fitted(rich(lab.address)))),
)
#block(above: 0pt, line(length: 100%, stroke: 1.4pt + navy))
#block(above: 9mm, below: 6mm, grid(
  columns: (1fr, auto), column-gutter: 8mm, row-gutter: 9pt, align: (left + bottom, right + bottom),
  text(size: 23pt, weight: "semibold", fill: navy, data.title), faint(words.number),
  grid.cell(align: top, text(size: 11.5pt, data.subject)),
  grid.cell(align: top + right, text(size: 11.5pt, weight: "semibold", data.number)),
))
#if data.amendment != none {
  block(width: 100%, inset: 7pt, stroke: 0.6pt + navy, rich(data.amendment))
}

#for it in data.blocks.slice(0, -1) { draw.at(it.type)(it) }
// The end mark never stands alone on a page.
#block(sticky: true, draw.at(data.blocks.last().type)(data.blocks.last()))
#block(above: 1.8em, grid(
  columns: (1fr, auto, 1fr), column-gutter: 8pt, align: horizon,
  line(length: 100%, stroke: hair), text(size: 8.6pt, weight: "semibold", fill: navy, words.end), line(length: 100%, stroke: hair),
))
