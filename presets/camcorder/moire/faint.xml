<!-- A pixel grid that the lens nearly blurs away. Typical values, not measured. -->
<Moire enabled="true">
  <PixelGrid strength="0.15"/>
</Moire>
