<!-- An autofocus that has missed. Typical values, not measured. -->
<Defocus enabled="true">
  <GaussianBlur sigma="3"/>
</Defocus>
