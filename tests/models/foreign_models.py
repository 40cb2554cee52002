"""One small plant in each foreign format: two units that share a crew, and are both needed."""

UNAVAILABILITY = (0.2 + 0.02) / (1 + 0.2 + 0.02)

SCRIPT = """\
// two units; a brace } and a semicolon ; in a comment
life = 100;
EFM Flow {
    component Source(type = "SourcePoint", parameters = (efficiency = 100.0));
    arc Source -> Target;
}
SPN Plant {
    place on(tokens = units);
    place off;
    place mending;
    place crew(tokens = 1);
    timedTransition fail(inputs = [on], outputs = [off], delay = life, serverType = "InfiniteServer");
    immediateTransition begin(
        enablingFunction = "((#off>0)AND(NOT(#mending=1)))",
        inputs = [off, crew(1)], outputs = [mending], inhibitors = [mending], priority = 2
    );
    timedTransition mend(inputs = [mending], outputs = [on, crew], delay = life / 10.0);
    metric av = stationaryAnalysis(method = "direct", expression = "P{#on=units}");
    metric waiting = stationaryAnalysis(expression = "(E{#off})*(1-(0-1))");
    metric early = transientAnalysis(expression = "P{#on>0}", time = 5);
}
main {
    units = 2;
    av = solve(Plant, av)
    println("Availability: {" .. av;
"""

DIAGRAMS = """\
RBD Feed {
    block a(MTTF = mttf_a, MTTR = 10.0);
    block b(MTTF = 40, MTTR = 10);
    parallel p(a, b);
    top p;
    metric av = availability;
}
RBD Site {
    hierarchy feed(availability = result);
    block b(MTTF = 99, MTTR = 1);
    series p(feed, b);
    top p;
}
main { result = solve(model = Feed, metric = av); }
"""

GREATSPN = """\
<?xml version="1.0" encoding="UTF-8" standalone="no"?>
<project name="Plant" version="121">
  <gspn name="two units">
    <nodes>
      <place marking="N" name="on" x="1.0" y="1.0"/>
      <place name="off"/>
      <transition delay="lambda" name="fail" type="EXP"/>
<transition delay="Min[.1,1]" guard="#off &gt; 0 &amp;&amp; !(#on == N)" name="mend" nservers="1" type="EXP"/>
      <constant consttype="REAL" name="lambda" value="0.01"/>
      <template name="N" type="INTEGER"/>
    </nodes>
    <edges>
      <arc head="fail" kind="INPUT" tail="on"/>
      <arc head="off" kind="OUTPUT" tail="fail"/>
      <arc head="mend" kind="INPUT" mult="1" tail="off"/>
      <arc head="on" kind="OUTPUT" tail="mend"/>
    </edges>
  </gspn>
  <measures gspn-name="two units" name="Measures">
    <assignments><assignment bind-model="SINGLE_VALUE" single-val="2" varname="N"/></assignments>
    <formulas>
      <formula language="STAT"/>
      <formula expr="P{#on &lt; N}" language="PERF"/>
      <formula expr="X{mend}" language="PERF"/>
      <formula expr="E{#off / #on &gt; 0}" language="PERF"/>
    </formulas>
  </measures>
</project>
"""


def _timed(name, delay, policy, source, target, guard=""):
    def arcs(kind, place):
        reference = "../" * 8 + f"places/spn.Place{place}"
        arc = f'<spn.Arc{kind}><place reference="{reference}"/><multiplicity>1</multiplicity></spn.Arc{kind}>'
        return f"<arc{kind}s>{arc}</arc{kind}s>"

    return f"""<spn.TransitionExponential>
<name>{name}</name><firingPolicy>{policy}</firingPolicy><delay>0.0</delay>
{arcs("Input", source)}
{arcs("Output", target)}
<randomVariateGenerator class="spn.ExponentialRandomVariateGenerator"><map><entry><string>Mean delay</string>
<provider>{delay}</provider></entry></map></randomVariateGenerator>
<stringLogicCondition>{guard}</stringLogicCondition></spn.TransitionExponential>"""


# As in real projects, the live transitions are written inside a place's copy of the net, beside a stale one.
_COPY = "../../places/spn.Place/edspn/transitions/spn.TransitionExponential"
PROJECT = f"""\
<com.local.entities.ProjectDesdac>
<appSPN><edspn>
<places>
<spn.Place><name>em_operação</name><marking>0</marking><initialStringMarking>2</initialStringMarking>
<edspn><transitions>
{_timed("stale", "<value>1.0</value>", "SINGLE_SERVER", "", "[2]")}
{_timed("fail", "<ifelse><stringCondition>MTTF</stringCondition></ifelse>", "INFINITE_SERVER", "", "[2]")}
{_timed("mend", "<value>10.0</value>", "SINGLE_SERVER", "[2]", "", "(off&gt;0)")}
</transitions></edspn></spn.Place>
<spn.Place><name>off</name><marking>0</marking></spn.Place>
</places>
<transitions><t reference="{_COPY}[2]"/><t reference="{_COPY}[3]"/></transitions>
<rewardMeasures><m><name>disponibilidade</name><stringExpression>P{{#em_operação=2}}</stringExpression></m></rewardMeasures>
<definitions><d><name>MTTF</name><value>1.0e+2</value></d></definitions>
</edspn></appSPN>
<appCTMC><ctmc><spaces><state/></spaces></ctmc></appCTMC>
</com.local.entities.ProjectDesdac>
"""

TABLE = """\
Component,MTTF (h),MTTR (min),Cost,Quantity,Vendor
power strip,990,600,120.5,1,acme
fan,2 y,30,15,2,acme
"""
