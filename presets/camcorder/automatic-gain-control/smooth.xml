<!-- A camera that closes a tenth of the gap with each frame. Typical values, not measured. -->
<AutomaticGainControl enabled="true">
  <Method name="Mean-Threshold-Offset-PercentualAdjustment"/>
  <LowerBound count="3" thresh="60" adjust="0.1"/>
  <UpperBound count="3" thresh="160" adjust="0.1"/>
</AutomaticGainControl>
