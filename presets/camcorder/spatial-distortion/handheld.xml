<!-- A television through a wide lens held in the hand. Typical values, not measured. -->
<SpatialDistortion enabled="true">
  <TransformationFile path="../transformation/handheld.json" background-insertion="true"/>
  <SoftenBorders extend-border-px="2" fade-border-px="3"/>
</SpatialDistortion>
