<!-- A phone held up to a dimmed monitor. Typical values, not measured. -->
<Scenario>
  <LinearLight enabled="true"/>
  <SpatialDistortion enabled="true" preset="handheld"/>
  <HandShake enabled="true" preset="standing"/>
  <Moire enabled="true" preset="faint"/>
  <TemporalDistortion enabled="true" preset="lcd-dimmed"/>
  <Defocus enabled="true" preset="slight"/>
  <Vignetting enabled="true" preset="mild"/>
  <SensorNoise enabled="true" preset="linear-light"/>
  <ColorFilterArray enabled="true" preset="bayer"/>
  <AutomaticGainControl enabled="true" preset="smooth"/>
  <AutomaticWhiteBalance enabled="true" preset="grayworld"/>
</Scenario>
