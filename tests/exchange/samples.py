"""Small files in other tools' formats."""

PUMPS = """<?xml version="1.0" encoding="UTF-8"?>
<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml">
  <net id="n" type="http://www.pnml.org/version-2009/grammar/ptnet">
    <name><text>pumps</text></name>
    <page id="top">
      <place id="p1">
        <name><text>en marche</text></name>
        <initialMarking><text>3</text></initialMarking>
      </place>
      <place id="p2"><name><text>réparation</text></name></place>
      <transition id="fail"/>
      <arc id="a1" source="p1" target="fail"/>
      <arc id="a2" source="fail" target="p2"/>
      <page id="shop">
        <referencePlace id="r1" ref="p1"/>
        <referencePlace id="r2" ref="r3"/>
        <referencePlace id="r3" ref="p2"/>
        <transition id="mend"/>
        <arc id="a3" source="r2" target="mend"><inscription><text>2</text></inscription></arc>
        <arc id="a4" source="mend" target="r1"><inscription><text>2</text></inscription></arc>
      </page>
    </page>
  </net>
</pnml>
"""


def pnml(*parts):
    return "<pnml><net id='n'>\n" + "\n".join(parts) + "\n</net></pnml>"


def op(tag, *operands, **attributes):
    spelt = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{tag}{spelt}>{''.join(f'<subterm>{each}</subterm>' for each in operands)}</{tag}>"


def label(tag, term):
    return f"<{tag}><structure>{term}</structure></{tag}>"


def sort(name):
    return f'<usersort declaration="{name}"/>'


def var(name):
    return op("variable", refvariable=name)


def const(name, *arguments):
    return op("useroperator", *arguments, declaration=name)


def number(value):
    return f'<numberconstant value="{value}"><natural/></numberconstant>'


def every(name):
    return f"<all>{sort(name)}</all>"


DECLARATIONS = label(
    "declaration",
    f"""<declarations>
    <variabledecl id="x" name="x">{sort("C")}</variabledecl>
    <variabledecl id="y" name="y">{sort("C")}</variabledecl>
    <variabledecl id="n" name="n">{sort("N")}</variabledecl>
    <variabledecl id="q" name="q"><bool/></variabledecl>
    <variabledecl id="z" name="z">{sort("CN")}</variabledecl>
    <namedsort id="CN" name="CN"><productsort>{sort("C")}{sort("N")}</productsort></namedsort>
    <namedsort id="C" name="C"><cyclicenumeration>
      {"".join(f'<feconstant id="{name}" name="{name}"/>' for name in "abcd")}
    </cyclicenumeration></namedsort>
    <namedsort id="N" name="N"><finiteintrange start="2" end="4"/></namedsort>
    <partition id="Half" name="Half">{sort("C")}
      <partitionelement id="low" name="low">{const("a")}</partitionelement>
      <partitionelement id="high" name="high">{const("b")}{const("c")}{const("d")}
      </partitionelement>
    </partition>
    <namedoperator id="skip" name="skip">
      <parameter><variabledecl id="v" name="v">{sort("C")}</variabledecl></parameter>
      <def>{op("successor", op("successor", var("v")))}</def>
    </namedoperator>
    </declarations>""",
)


def symmetric(guard="", taken="", put="", marking="", colour="C"):
    """`t` fires at most once, and may take from and put into `p`."""
    arcs = [("p", "t", taken), ("t", "p", put)]
    return pnml(
        DECLARATIONS,
        f"<place id='once'>{label('hlinitialMarking', '<dotconstant/>')}</place>",
        f"<place id='p'>{label('type', sort(colour))}",
        f"{marking and label('hlinitialMarking', marking)}</place>",
        f"<transition id='t'>{guard and label('condition', guard)}</transition>",
        "<arc id='start' source='once' target='t'/>",
        *(
            f"<arc id='{s}{t}' source='{s}' target='{t}'>{label('hlinscription', term)}</arc>"
            for s, t, term in arcs
            if term
        ),
    )


def pnpro(nodes, arcs, formulas="", assignments=""):
    """Each arc is a tail, a head, a kind and a multiplicity."""
    edges = "\n".join(
        f'<arc tail="{tail}" head="{head}" kind="{kind}" '
        f'mult="{mult.replace("&", "&amp;").replace("<", "&lt;")}"/>'
        for tail, head, kind, mult in arcs
    )
    return f"""<project name="p" version="121"><gspn name="g">
    <nodes>{nodes}</nodes>
    <edges>{edges}</edges></gspn>
    <measures gspn-name="g" name="m"><assignments>{assignments}</assignments>
    <formulas>{formulas}</formulas></measures></project>"""


SHOP = pnpro(
    """<template name="N" type="INTEGER" last-binding="2"/>
    <constant name="lambda" consttype="REAL" value="1/4"/>
    <place name="up" marking="N"/><place name="down"/>
    <transition name="fail" type="EXP" delay="lambda"/>
    <transition name="mend" type="EXP" nservers="1"/>""",
    [
        ("up", "fail", "INPUT", "1"),
        ("fail", "down", "OUTPUT", "1"),
        ("down", "mend", "INPUT", "1"),
        ("mend", "up", "OUTPUT", "1"),
    ],
    """<formula language="PERF" expr="P{#up == 0}" comment="all_down"/>
    <formula language="PERF" expr="2 E{#down / #down &gt; 0} - X{mend}"/>
    <formula language="CTL" expr="AG EF initial"/><formula language="ALL"/>""",
    '<assignment varname="N" bind-model="SINGLE_VALUE" single-val="3"/>',
)
RING = pnpro(
    """<color-class name="CC" definition="C * C"/>
    <color-class name="C" definition="circular c{1..2} is Near + {far} is Far"/>
    <color-var name="x" domain="C"/><color-var name="y" domain="C"/>
    <constant name="M" consttype="INTEGER" domain="C" value="2&lt;c1&gt;"/>
    <place name="at" domain="C" marking="M"/><place name="log" domain="CC"/>
    <transition name="step" type="EXP" delay="If[x in Near, 1.0, 3.0]" guard="y == x++"/>""",
    [("at", "step", "INPUT", "<x>"), ("step", "at", "OUTPUT", "[x in Near]<y> + [x == far]<c1>")],
    '<formula language="ALL"/>',
)
PIPE = pnml(
    "<token id='Default' enabled='true'/><token id='Red' enabled='true'/>",
    "<definition id='wear' name='wear' expression='0.5' defType='real'/>",
    "<place id='up'><initialMarking><value>Default,0,Red,3</value></initialMarking></place>",
    "<place id='down'><capacity><value>2</value></capacity></place>",
    "<transition id='fail'><rate><value>0.5</value></rate><timed><value>true</value></timed>",
    "<infiniteServer><value>true</value></infiniteServer>",
    "<toolspecific rateDefinition='wear'/></transition>",
    "<transition id='mend'><rate><value>2 * #(down, Red)</value></rate>",
    "<timed><value>true</value></timed></transition>",
    *(
        f"<arc id='{s}{t}' source='{s}' target='{t}'>"
        "<inscription><value>Red,1</value></inscription><type value='normal'/></arc>"
        for s, t in (("up", "fail"), ("fail", "down"), ("down", "mend"), ("mend", "up"))
    ),
)
