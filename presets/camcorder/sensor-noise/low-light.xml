<!-- A small sensor at high gain. Typical values, not measured. -->
<SensorNoise enabled="true">
  <Noise read="4" shot="7"/>
</SensorNoise>
