<!-- A strongly dimmed LCD and a short exposure, which give rolling bands. Typical values, not measured. -->
<TemporalDistortion enabled="true">
  <Display refresh-rate="60" fading-time="5"/>
  <LCDBacklightDimming pwm-duty-cycle="0.6" pwm-frequency="175"/>
  <Capture fps="30" exposure-time="8" readout-time="25"/>
</TemporalDistortion>
