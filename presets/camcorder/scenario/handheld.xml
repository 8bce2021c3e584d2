<!-- A camera in the hand, with no screen in between: the size and rate of the source are kept. Typical values, not measured. -->
<Scenario>
  <HandShake enabled="true" preset="standing"/>
  <Defocus enabled="true" preset="slight"/>
  <Vignetting enabled="true" preset="mild"/>
  <SensorNoise enabled="true" preset="daylight"/>
  <ColorFilterArray enabled="true" preset="bayer"/>
</Scenario>
