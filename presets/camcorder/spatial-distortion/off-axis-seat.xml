<!-- A cinema screen from a seat low down at the side. Typical values, not measured. -->
<SpatialDistortion enabled="true">
  <TransformationFile path="../transformation/off-axis-seat.json" background-insertion="true"/>
  <SoftenBorders/>
</SpatialDistortion>
