<!-- A projector at the rate of the source, and a camcorder at 25 fps with a long exposure. Typical values, not measured. -->
<TemporalDistortion enabled="true">
  <Capture fps="25" exposure-time="40" readout-time="15"/>
</TemporalDistortion>
