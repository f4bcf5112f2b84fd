<?xml version="1.0"?>
<opsa-mef>
  <define-fault-tree name="Feed">
    <define-gate name="NoFeed">
      <or>
        <atleast min="2"><basic-event name="P1"/><basic-event name="P2"/><basic-event name="P3"/></atleast>
        <and><basic-event name="Tank"/><house-event name="Winter"/></and>
        <basic-event name="Valve"/>
      </or>
    </define-gate>
    <define-house-event name="Winter"><constant value="true"/></define-house-event>
    <define-basic-event name="Tank">
      <lognormal-deviate><float value="1e-3"/><float value="3"/><float value="0.95"/></lognormal-deviate>
    </define-basic-event>
    <define-basic-event name="Valve">
      <GLM><float value="1e-3"/><float value="1e-5"/><float value="0.1"/><system-mission-time/></GLM>
    </define-basic-event>
  </define-fault-tree>
  <define-CCF-group name="Pumps" model="MGL">
    <members><basic-event name="P1"/><basic-event name="P2"/><basic-event name="P3"/></members>
    <distribution><exponential><float value="1e-5"/><system-mission-time/></exponential></distribution>
    <factors>
      <factor level="2"><float value="0.1"/></factor>
      <factor level="3"><float value="0.3"/></factor>
    </factors>
  </define-CCF-group>
</opsa-mef>
