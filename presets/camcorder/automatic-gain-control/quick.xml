<!-- A phone that holds the brightness in a narrow band. Typical values, not measured. -->
<AutomaticGainControl enabled="true">
  <Method name="Mean-Threshold-Offset-PercentualAdjustment"/>
  <LowerBound count="1" thresh="95" adjust="0.3"/>
  <UpperBound count="1" thresh="135" adjust="0.3"/>
</AutomaticGainControl>
