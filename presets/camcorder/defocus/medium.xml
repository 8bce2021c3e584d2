<!-- A lens a little out of focus. Typical values, not measured. -->
<Defocus enabled="true">
  <GaussianBlur sigma="1.3"/>
</Defocus>
