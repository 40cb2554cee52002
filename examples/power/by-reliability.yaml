# Case study I: seven architectures, each with a spare where the reliability importance of the one before points.
name: power-by-reliability
parameters:
  jb_mttf: 26120000h
components:
  ac: &ac {mttf: 4380h, mttr: 8h}
  lvp: &panel {mttf: 1520000h, mttr: 8h}
  ups: &ups {mttf: 250000h, mttr: 8h}
  sdt: &sdt {mttf: 763201h, mttr: 8h}
  sp: *panel
  jb: &jb {mttf: jb_mttf, mttr: 8h}
  sts: &sts {mttf: 240384h, mttr: 8h}
  ac2: *ac
  lvp2: *panel
  ups2: *ups
  sdt2: *sdt
  sp2: *panel
  jb2: *jb
  sts2: *sts
models:
  feed: {rbd: (ac or ac2) and sts and lvp}
  a1: {rbd: "series(ac, lvp, ups, sdt, sp, jb)"}
  a2: {rbd: "series(feed, ups, sdt, sp, jb)"}
  a3: {rbd: "series(feed, ups or ups2, sts2, sdt, sp, jb)"}
  a4: {rbd: "series(feed, series(ups, sdt) or series(ups2, sdt2), sts2, sp, jb)"}
  a5: {rbd: "series(feed, series(ups, sdt, jb) or series(ups2, sdt2, jb2), sts2, sp)"}
  a6: {rbd: "series(series(ac, lvp, ups, sdt, jb) or series(ac2, lvp2, ups2, sdt2, jb2), sts, sp)"}
  a7: {rbd: "a1 or series(ac2, lvp2, ups2, sdt2, sp2, jb2)"}
model: a7
