# Table 4.3: three parts in series, whose reliabilities at one year are 0.8, 0.6 and 0.65.
name: three-parts
components:
  one: {mttf: -1y / ln(0.8), cost: 95}
  two: {mttf: -1y / ln(0.6), cost: 50}
  three: {mttf: -1y / ln(0.65), cost: 35}
model: one and two and three
