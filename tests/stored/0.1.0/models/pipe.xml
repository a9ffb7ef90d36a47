<?xml version="1.0" encoding="ISO-8859-1"?>
<pnml>
  <net id="queue" type="P/T net">
    <definition name="service" expression="2.0"/>
    <place id="P0">
      <name><value>queue</value></name>
      <initialMarking><value>Default,0</value></initialMarking>
      <capacity><value>2</value></capacity>
    </place>
    <transition id="arrive"><rate><value>cap(P0) + #(P0)</value></rate><timed><value>true</value></timed></transition>
    <transition id="serve">
      <rate><value>service</value></rate>
      <timed><value>true</value></timed>
      <infiniteServer><value>true</value></infiniteServer>
    </transition>
    <arc id="in" source="arrive" target="P0"><inscription><value>Default,1</value></inscription></arc>
    <arc id="out" source="P0" target="serve"><inscription><value>Default,1</value></inscription></arc>
  </net>
</pnml>
