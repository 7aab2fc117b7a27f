// A statement. Every value comes from `pdf.py` as a string, which Typst sets as plain text.
#let s = json(bytes(sys.inputs.statement))
#let accent = rgb("#0b62a8")
#let quiet = rgb("#566070")
#let rule = 0.5pt + rgb("#cfd4db")
#let figure-of(svg) = image(bytes(svg), format: "svg", width: 100%, alt: "Load by the half hour")

#set document(title: s.title + ", " + s.customer, author: s.utility)
#set text(font: "Libertinus Serif", size: 10.5pt, lang: "en", number-width: "tabular")
#set page(
  paper: "us-letter",
  margin: (x: 0.9in, top: 0.8in, bottom: 0.9in),
  background: if s.is_draft { rotate(-35deg, text(110pt, fill: rgb("#e9ecf1"))[DRAFT]) },
  footer: context text(8.5pt, fill: quiet)[
    #s.title · #s.customer #h(1fr) Page #counter(page).display("1 of 1", both: true)
  ],
)
#show heading.where(level: 1): it => block(above: 1.7em, below: 0.8em, sticky: true, text(13pt, fill: accent, it.body))
#show heading.where(level: 2): it => block(above: 1.3em, below: 0.6em, sticky: true, text(10.5pt, it.body))
#set table(stroke: (_, _) => (bottom: rule), inset: (x: 4pt, y: 5pt))

#grid(
  columns: (1fr, auto),
  column-gutter: 1em,
  [#text(17pt, weight: "bold", fill: accent, s.utility) \ #text(fill: quiet, s.utility_address)],
  align(right, text(17pt, s.title)),
)
#line(length: 100%, stroke: 1pt + accent)
#v(1.2em)
#grid(
  columns: (1fr, 1.25fr),
  column-gutter: 2em,
  [#text(12pt, weight: "bold", s.customer) #for part in s.address [\ #part]],
  grid(columns: (auto, 1fr), column-gutter: 1em, row-gutter: 0.6em, ..s.facts.map(((k, v)) => (text(fill: quiet, k), v)).flatten()),
)
#v(1em)
#block(width: 100%, fill: rgb("#eef4fa"), inset: 12pt, radius: 3pt, text(15pt)[#s.headline #h(1fr) #strong(s.headline_amount)])

#if s.causes.len() > 0 [
  = Why this adjustment was made
  It has only the difference from #s.corrects.
  #list(..s.causes)
]

= Charges and credits
#table(
  columns: (1fr, auto, auto, auto),
  align: (left, right, right, right),
  column-gutter: 0pt,
  table.header(..("Item", "Quantity", "Rate", "Amount").map(name => text(fill: quiet, name))),
  ..s.lines.map(l => ([#l.title #if l.event != "" [\ #text(9pt, fill: quiet, l.event)]], l.quantity, pad(left: 1em, l.rate), pad(left: 1em, l.amount))).flatten(),
  table.cell(colspan: 3)[*Total*], strong(s.total),
  ..s.split.map(((label, amount)) => (table.cell(colspan: 3, label), amount)).flatten(),
)
#text(9pt, fill: quiet)[Credits are shown with a minus sign. This statement is not a bill: its amounts appear on your electric bill, unless it says that they are paid by check.]

#if s.notes.len() > 0 [
  = Notes
  #list(..s.notes)
]

#block(breakable: false)[
  = If you disagree
  #if s.has_penalty [
    To dispute a penalty, sign in at #s.portal_url, choose *Dispute* under that line, and tell us why. We will send you our answer. For any other line, or if you have no login,
  ] else [
    If you think that a line is wrong,
  ]
  #if s.contact != "" [contact us at #s.contact,] else [write to us,] and quote your account and this statement's number. If we find a mistake, we put it right with an adjustment.

  #text(9pt, fill: quiet)[
    You can ask us for this statement's audit bundle, which holds every reading and rule behind it. We sign it with the key
    #box(raw(s.key)), published at #s.key_url.
  ]
]

#if s.period_chart != none {
  block(breakable: false)[
    = Your load in this period
    #figure-of(s.period_chart)
  ]
}

#if s.events.len() > 0 [
  = Events
  #for event in s.events {
    block(breakable: false, above: 1.2em)[
      == #event.name
      #event.summary
      #figure-of(event.chart)
    ]
  }
]

= How each line was worked out
#for l in s.lines [
  == #l.title #h(1fr) #l.amount
  #if l.event != "" [#l.event. ]#l.formula. \
  #text(9pt, fill: quiet)[Clause: #l.clause]
  #if l.workings.len() > 0 {
    set text(8.5pt)
    let count = l.workings.first().len()
    table(
      columns: (1fr,) + (auto,) * (count - 1),
      align: (x, _) => if x == 0 { left } else { right },
      inset: (x: 5pt, y: 3.5pt),
      table.header(..l.workings.first().map(name => text(fill: quiet, name))),
      ..l.workings.slice(1).flatten(),
    )
  }
]
