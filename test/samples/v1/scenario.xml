<Scenario>
  <LinearLight enabled="true"/>
  <SpatialDistortion enabled="true"><TransformationFile path="transformation.json"/></SpatialDistortion>
  <Defocus enabled="true"><GaussianBlur kernel-size="3" sigma="0.6"/></Defocus>
  <ColorFilterArray enabled="true"><Method name="SimpleBayer"/></ColorFilterArray>
  <AutomaticWhiteBalance enabled="true"><Method name="Grayworld"/></AutomaticWhiteBalance>
</Scenario>
