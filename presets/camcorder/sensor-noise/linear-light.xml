<!-- For scenarios with LinearLight, whose encoding lifts the noise in the shadows 13 times. Typical values, not measured. -->
<SensorNoise enabled="true">
  <Noise read="0.12" shot="2"/>
</SensorNoise>
