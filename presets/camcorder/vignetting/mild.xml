<!-- A zoom lens at its long end. Typical values, not measured. -->
<Vignetting enabled="true">
  <Falloff corner="0.85"/>
</Vignetting>
