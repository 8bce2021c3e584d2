<!-- A camera on a tripod in front of a television, with its white balance fixed. Typical values, not measured. -->
<Scenario>
  <LinearLight enabled="true"/>
  <SpatialDistortion enabled="true" preset="tripod"/>
  <Moire enabled="true" preset="faint"/>
  <TemporalDistortion enabled="true" preset="lcd-60hz"/>
  <Defocus enabled="true" preset="slight"/>
  <SensorNoise enabled="true" preset="linear-light"/>
  <ColorFilterArray enabled="true" preset="bayer-filtered"/>
  <AutomaticGainControl enabled="true" preset="smooth"/>
</Scenario>
