<!-- A camcorder on an armrest, at the side of a cinema. Typical values, not measured. -->
<Scenario>
  <LinearLight enabled="true"/>
  <SpatialDistortion enabled="true" preset="off-axis-seat"/>
  <HandShake enabled="true" preset="braced"/>
  <TemporalDistortion enabled="true" preset="projector"/>
  <Defocus enabled="true" preset="medium"/>
  <Vignetting enabled="true" preset="mild"/>
  <SensorNoise enabled="true" preset="linear-light"/>
  <ColorFilterArray enabled="true" preset="bayer-filtered"/>
  <AutomaticGainControl enabled="true" preset="slow"/>
  <AutomaticWhiteBalance enabled="true" preset="grayworld"/>
</Scenario>
