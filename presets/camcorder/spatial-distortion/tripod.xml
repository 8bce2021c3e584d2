<!-- A television filmed from a tripod, nearly square on. Typical values, not measured. -->
<SpatialDistortion enabled="true">
  <TransformationFile path="../transformation/tripod.json" background-insertion="true"/>
  <SoftenBorders extend-border-px="2" fade-border-px="3"/>
</SpatialDistortion>
