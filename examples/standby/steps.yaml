# A2 to A5: spares for the power strip, the transformer, the UPS and the junction box, one after another.
# From A3 on, a static transfer switch is in series. Each spare is hot, unless `idle_life` and `switch_time` are set.
name: standby-steps
parameters:
  idle_life: 1
  switch_time: 0
components:
  ups: {mttf: 250000h, mttr: 8h}
  sdt: {mttf: 1412908h, mttr: 156.01h}
  subpanel: {mttf: 1520000h, mttr: 2.4h}
  jb: {mttf: 17200000h, mttr: 8h}
  strip: {mttf: 11511175.62h, mttr: 3.8h}
  it: {mttf: 1481377.7474h, mttr: 4.000004h, count: 3}
  sts: {mttf: 24038462h, mttr: 6h}
  strip2:
    mttf: strip.mttf
    mttr: strip.mttr
    standby: {for: strip, idle_mttf: idle_life * strip.mttf, switch: switch_time}
  sdt2:
    mttf: sdt.mttf
    mttr: sdt.mttr
    standby: {for: sdt, idle_mttf: idle_life * sdt.mttf, switch: switch_time}
  ups2:
    mttf: ups.mttf
    mttr: ups.mttr
    standby: {for: ups, idle_mttf: idle_life * ups.mttf, switch: switch_time}
  jb2:
    mttf: jb.mttf
    mttr: jb.mttr
    standby: {for: jb, idle_mttf: idle_life * jb.mttf, switch: switch_time}
models:
  racks: {rbd: subpanel and (strip or strip2) and parallel(it)}
  a2: {rbd: racks and sdt and ups and jb}
  a3: {rbd: racks and sts and (sdt or sdt2) and ups and jb}
  a4: {rbd: racks and sts and (sdt or sdt2) and (ups or ups2) and jb}
  a5: {rbd: racks and sts and (sdt or sdt2) and (ups or ups2) and (jb or jb2)}
model: a5
