<!-- A pixel grid in sharp focus. Typical values, not measured. -->
<Moire enabled="true">
  <PixelGrid fill="0.8" aperture="0.7" strength="0.6"/>
</Moire>
