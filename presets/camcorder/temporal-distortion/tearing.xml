<!-- A player without vsync on a 60 Hz display, and a quick global shutter. Typical values, not measured. -->
<TemporalDistortion enabled="true">
  <Display refresh-rate="60" vsync="false"/>
  <Capture fps="50" exposure-time="2"/>
</TemporalDistortion>
