<!-- A 1080p display, recorded square on at 854 x 480. Typical values, not measured. -->
<SpatialDistortion enabled="true">
  <DisplayResolution width="1920" height="1080"/>
  <CameraResolution width="854" height="480"/>
</SpatialDistortion>
