# Table 6.4: each plant as parts in series, for their availability importance.
name: series
components:
  chiller: {mttf: 18000h, mttr: 48h}
  tower: {mttf: 24816h, mttr: 48h}
  crac: {mttf: 37059h, mttr: 8h}
  substation: {mttf: 257.069h, mttr: 0.032h}
  ups: {mttf: 27472.53h, mttr: 8.33h}
  pdu: {mttf: 555555.55h, mttr: 62.5h}
models:
  cooling: {rbd: chiller and tower and crac}
  power: {rbd: substation and ups and pdu}
model: cooling and power
