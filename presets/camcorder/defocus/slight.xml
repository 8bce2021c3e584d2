<!-- A good lens in focus. Typical values, not measured. -->
<Defocus enabled="true">
  <GaussianBlur sigma="0.6"/>
</Defocus>
