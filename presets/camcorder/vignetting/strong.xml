<!-- A wide lens, fully open. Typical values, not measured. -->
<Vignetting enabled="true">
  <Falloff corner="0.5"/>
</Vignetting>
