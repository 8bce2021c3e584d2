<!-- A camcorder that waits, then creeps by half a level a frame. Typical values, not measured. -->
<AutomaticGainControl enabled="true">
  <Method name="Mean-Threshold-Offset-FixAdjustment"/>
  <LowerBound count="10" thresh="45" adjust="0.5"/>
  <UpperBound count="10" thresh="170" adjust="0.5"/>
</AutomaticGainControl>
