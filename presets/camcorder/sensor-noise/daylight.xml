<!-- A sensor with plenty of light. Typical values, not measured. -->
<SensorNoise enabled="true">
  <Noise read="0.7" shot="1.5"/>
</SensorNoise>
