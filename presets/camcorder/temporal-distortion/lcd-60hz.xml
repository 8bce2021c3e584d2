<!-- A slightly dimmed 60 Hz LCD, and a rolling shutter at 30 fps. Typical values, not measured. -->
<TemporalDistortion enabled="true">
  <Display refresh-rate="60" fading-time="8"/>
  <LCDBacklightDimming pwm-duty-cycle="0.8" pwm-frequency="180"/>
  <Capture fps="30" exposure-time="20" readout-time="16"/>
</TemporalDistortion>
