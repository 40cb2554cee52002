# Table 5.7's A2 and A3: two-paths.yaml with spare transformers, and then with switches between the sources.
name: power-two-paths-more
components:
  ac1: &ac {mttf: 4380h, mttr: 8h}
  ac2: *ac
  sts1: &sts {mttf: 240384h, mttr: 8h}
  sts2: *sts
  lvp1: &panel {mttf: 1520000h, mttr: 8h}
  lvp2: *panel
  ups1: &ups {mttf: 250000h, mttr: 8h}
  ups2: *ups
  sdt1: &sdt {mttf: 1412908h, mttr: 8h, count: 2}
  sdt2: *sdt
  sp1: *panel
  sp2: *panel
  jb1: &jb {mttf: 26120000h, mttr: 8h}
  jb2: *jb
models:
  path1: {rbd: "series(lvp1, ups1, parallel(sdt1), sp1, jb1)"}
  path2: {rbd: "series(lvp2, ups2, parallel(sdt2), sp2, jb2)"}
  a2: {rbd: (ac1 and path1) or (ac2 and path2)}
  a3: {rbd: (ac1 or ac2) and ((sts1 and path1) or (sts2 and path2))}
model: a3
