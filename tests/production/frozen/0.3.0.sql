BEGIN TRANSACTION;
CREATE TABLE rbac_alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT rbac_alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "rbac_alembic_version" VALUES('0018');
CREATE TABLE rbac_assignments (
	holder VARCHAR(280) NOT NULL, 
	role VARCHAR(255) NOT NULL, 
	active BOOLEAN NOT NULL, 
	expires DATETIME, 
	domain VARCHAR(512), 
	objects VARCHAR(512), 
	fingerprint VARCHAR(32) NOT NULL, 
	PRIMARY KEY (fingerprint)
);
INSERT INTO "rbac_assignments" VALUES('department:1','staff',1,NULL,NULL,NULL,'b1b9111bb18ee280e3445c3e1a800e54');
INSERT INTO "rbac_assignments" VALUES('user:engineer','app-admin',1,NULL,'app:M',NULL,'af70c16a4d279434740509ad3b20125c');
INSERT INTO "rbac_assignments" VALUES('user:engineer','app-developer',1,NULL,'app:N',NULL,'01f22722a3479652612eed500bcb68e9');
INSERT INTO "rbac_assignments" VALUES('anonymous','GUEST',1,NULL,NULL,NULL,'c184acb6ab6b00aea6d4b203be9bf9ec');
INSERT INTO "rbac_assignments" VALUES('signed-in','USER',1,NULL,NULL,NULL,'facef9877cbc8d83e253cfc39977ec03');
INSERT INTO "rbac_assignments" VALUES('user:muted','RESTRICTED',1,'2999-01-01 00:00:00.000000',NULL,NULL,'b70a7c6becdf06bb7f1ec145e9424e82');
INSERT INTO "rbac_assignments" VALUES('user:once-muted','RESTRICTED',1,'2020-01-01 00:00:00.000000',NULL,NULL,'46f707cf7ad508a9482d3499dbd090ba');
INSERT INTO "rbac_assignments" VALUES('user:admin','ADMIN',1,NULL,NULL,NULL,'b6bdaf3dd82f7c6c942182e13c1211d0');
INSERT INTO "rbac_assignments" VALUES('user:departed','ADMIN',1,NULL,NULL,NULL,'28654d8b552dc4efa964a0a64115656b');
INSERT INTO "rbac_assignments" VALUES('user:automation','SYSTEM',1,NULL,NULL,NULL,'fee0c0b4b4dac3870ac2504d422aeb33');
INSERT INTO "rbac_assignments" VALUES('user:安','superuser',1,NULL,NULL,NULL,'32b8cf3a54918bdf2e1706f5e75b49f4');
INSERT INTO "rbac_assignments" VALUES('user:moderator','MODERATOR',1,NULL,NULL,NULL,'34df385be2407ab491f0009402d5c0c1');
INSERT INTO "rbac_assignments" VALUES('user:on-leave','MODERATOR',0,NULL,NULL,NULL,'173a214e69f64b532602190f9f46280d');
INSERT INTO "rbac_assignments" VALUES('user:ada','biller',1,NULL,NULL,NULL,'2b8dd5e66984e08095259aebc5d898ac');
INSERT INTO "rbac_assignments" VALUES('user:ada','payer',1,NULL,NULL,NULL,'6ba064c2c5e7780f4f230cd8e0cb0d71');
INSERT INTO "rbac_assignments" VALUES('user:bob','payer',1,'2027-01-01 14:49:32.069459',NULL,NULL,'9a70b6237632215ad4f9cd7f1af2ad84');
CREATE TABLE rbac_attempts (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	time DATETIME NOT NULL, 
	account VARCHAR(64) NOT NULL, 
	address VARCHAR(64) NOT NULL
);
INSERT INTO "rbac_attempts" VALUES(2,'2026-12-25 14:49:30.479862','77f34a38180f766e63639bfd9c68adf7032f44ccbc829de8249d23093d4bedad','127.0.0.1');
CREATE TABLE rbac_ceilings (
	id VARCHAR(32) NOT NULL, 
	position INTEGER NOT NULL, 
	set_by VARCHAR(255) NOT NULL, 
	revision BIGINT NOT NULL, 
	time DATETIME NOT NULL, 
	PRIMARY KEY (id, position)
);
INSERT INTO "rbac_ceilings" VALUES('53287dcd0cf3558f6bec99382c4dccfa',0,'desk',9,'2026-12-25 14:49:31.883165');
CREATE TABLE rbac_changes (
	revision BIGINT NOT NULL, 
	time DATETIME NOT NULL, 
	actor VARCHAR(255), 
	reason TEXT NOT NULL, 
	door VARCHAR(16) NOT NULL, 
	undoes BIGINT, 
	size INTEGER NOT NULL, 
	signed BOOLEAN NOT NULL, 
	previous VARCHAR(64) NOT NULL, 
	digest VARCHAR(64) NOT NULL, 
	PRIMARY KEY (revision)
);
INSERT INTO "rbac_changes" VALUES(1,'2026-12-25 14:49:29.586505',NULL,'','code',NULL,40,1,'0000000000000000000000000000000000000000000000000000000000000000','103f3f9f38ec6cf9d3f2583e799c85ddf5cba9e9fdb32a34252a141c51d678d6');
INSERT INTO "rbac_changes" VALUES(2,'2026-12-25 14:49:29.618072',NULL,'','code',NULL,81,1,'103f3f9f38ec6cf9d3f2583e799c85ddf5cba9e9fdb32a34252a141c51d678d6','c8358884c3c67ca113be7d20bc8b07b57863625e2983907d885866359053f2a3');
INSERT INTO "rbac_changes" VALUES(3,'2026-12-25 14:49:29.832513',NULL,'Account set up from the command line','command',NULL,3,1,'c8358884c3c67ca113be7d20bc8b07b57863625e2983907d885866359053f2a3','e59da9d9fb7f256b180d04f48f2fadd6ab75eacdf139bcafa5708fc2c06aff92');
INSERT INTO "rbac_changes" VALUES(4,'2026-12-25 14:49:30.703521','安','To be undone','code',NULL,5,1,'e59da9d9fb7f256b180d04f48f2fadd6ab75eacdf139bcafa5708fc2c06aff92','63f500cd8859e92e36603d2632fca9f9757d49d419fdf1e7f3b598e344e18bb5');
INSERT INTO "rbac_changes" VALUES(5,'2026-12-25 14:49:30.725227','安','','code',4,5,1,'63f500cd8859e92e36603d2632fca9f9757d49d419fdf1e7f3b598e344e18bb5','6194e83b0d5b932e71728710e137062253f8ee3e3587aefe629229c3ce033f78');
INSERT INTO "rbac_changes" VALUES(6,'2026-12-25 14:49:30.737990',NULL,'','code',NULL,4,1,'6194e83b0d5b932e71728710e137062253f8ee3e3587aefe629229c3ce033f78','14b9263e72b45635a129c5f47f6e8642d334b9b5612a732e6d4330795c573cae');
INSERT INTO "rbac_changes" VALUES(7,'2026-12-25 14:49:30.787899',NULL,'','code',NULL,31,1,'14b9263e72b45635a129c5f47f6e8642d334b9b5612a732e6d4330795c573cae','e5de909baf7df1771f415ac1d82764079548fd36b84d3c69485bcc90a5e01536');
INSERT INTO "rbac_changes" VALUES(8,'2026-12-25 14:49:30.941650',NULL,'SCIM provisioning','sync',NULL,1,1,'e5de909baf7df1771f415ac1d82764079548fd36b84d3c69485bcc90a5e01536','08f291f55d6530ef60fa0e1798c96c8d5cde538265db153cdf41a47d96665582');
INSERT INTO "rbac_changes" VALUES(9,'2026-12-25 14:49:30.962105',NULL,'SCIM provisioning','sync',NULL,2,1,'08f291f55d6530ef60fa0e1798c96c8d5cde538265db153cdf41a47d96665582','817578097eceae1bab77c219ef03597a41aaef8ebfeba66790bd49c35a9b98cd');
INSERT INTO "rbac_changes" VALUES(10,'2026-12-25 14:49:31.908330','bob','月末结账','code',NULL,0,1,'817578097eceae1bab77c219ef03597a41aaef8ebfeba66790bd49c35a9b98cd','ecc75e4d80306512e8bf7ad250382b2604954d47204994558b9da63a827154c2');
INSERT INTO "rbac_changes" VALUES(11,'2026-12-25 14:49:31.956594','di','月末结账','code',NULL,0,1,'ecc75e4d80306512e8bf7ad250382b2604954d47204994558b9da63a827154c2','08714daa75ccd3ebcb638e29cffa9c38c454c1a299760371eec7e1cd7ff67241');
INSERT INTO "rbac_changes" VALUES(12,'2026-12-25 14:49:31.982880','di','月末结账','code',NULL,0,1,'08714daa75ccd3ebcb638e29cffa9c38c454c1a299760371eec7e1cd7ff67241','95c010ce994bde30e96d5c377a75694667d4aa480dc20873fa42fa76adba983c');
INSERT INTO "rbac_changes" VALUES(13,'2026-12-25 14:49:32.025780','eve','月末结账','code',NULL,0,1,'95c010ce994bde30e96d5c377a75694667d4aa480dc20873fa42fa76adba983c','f66b02ca40b5eb6ebed6ec100d5c1fdd8ddc19bf075f32f311b6a8d728d6df06');
INSERT INTO "rbac_changes" VALUES(14,'2026-12-25 14:49:32.061667','olga','','code',NULL,0,1,'f66b02ca40b5eb6ebed6ec100d5c1fdd8ddc19bf075f32f311b6a8d728d6df06','af391b5123df4da43cdd631939728703d74806539e4bba2fc5987cce87704bd2');
INSERT INTO "rbac_changes" VALUES(15,'2026-12-25 14:49:32.088291','otto','Until the books close','code',NULL,1,1,'af391b5123df4da43cdd631939728703d74806539e4bba2fc5987cce87704bd2','d6259416a12fd6fa7b608b0bdf590a334af058dc75d31e22c9305e5f70dffd80');
INSERT INTO "rbac_changes" VALUES(16,'2026-12-25 14:49:32.099588','olga','Not this month','code',NULL,0,1,'d6259416a12fd6fa7b608b0bdf590a334af058dc75d31e22c9305e5f70dffd80','0857898b11cf241d6be8d7ff562bba429ad63abc3a2ac3e21b2ceb1c9e2edb42');
INSERT INTO "rbac_changes" VALUES(17,'2026-12-25 14:49:32.114592','olga','','code',NULL,0,1,'0857898b11cf241d6be8d7ff562bba429ad63abc3a2ac3e21b2ceb1c9e2edb42','91d81e83d4eae39cc3b8b7b2be291143efa712d90e954f33627af50e2b6aaa4c');
INSERT INTO "rbac_changes" VALUES(18,'2026-12-25 14:49:32.139086','安','','code',NULL,0,1,'91d81e83d4eae39cc3b8b7b2be291143efa712d90e954f33627af50e2b6aaa4c','abb9bf0f525bf5c9db3e5c41a53ad8221b72d29bfa50824f9f2922ab9108c6a1');
INSERT INTO "rbac_changes" VALUES(19,'2026-12-25 14:49:32.172208','安','','code',NULL,0,1,'abb9bf0f525bf5c9db3e5c41a53ad8221b72d29bfa50824f9f2922ab9108c6a1','1ad867b5d4a4ec4a4f6cde3501d624a6b9183e6705a6602c33319c140414e41a');
INSERT INTO "rbac_changes" VALUES(20,'2026-12-25 14:49:32.201112','安','Moved on','code',NULL,1,1,'1ad867b5d4a4ec4a4f6cde3501d624a6b9183e6705a6602c33319c140414e41a','a19d2489cfb63e7b1faadcaa79511a457f892ef7f744190dd6aff98cc6c3fb46');
INSERT INTO "rbac_changes" VALUES(21,'2026-12-25 14:49:32.216915','安','','code',NULL,0,1,'a19d2489cfb63e7b1faadcaa79511a457f892ef7f744190dd6aff98cc6c3fb46','b51ad9b03b382b81bf8896e071e2b82e6561a871cdb654cfc613977414597ce4');
INSERT INTO "rbac_changes" VALUES(22,'2026-12-25 14:49:32.241676','安','','code',NULL,0,1,'b51ad9b03b382b81bf8896e071e2b82e6561a871cdb654cfc613977414597ce4','60744c3618ce8fbdd7ea8b18dbc1ec9b89fc4eb3f72cd72b5a7bbe164d35e09d');
INSERT INTO "rbac_changes" VALUES(23,'2026-12-25 14:49:32.282105','olga','Still needed','code',NULL,0,1,'60744c3618ce8fbdd7ea8b18dbc1ec9b89fc4eb3f72cd72b5a7bbe164d35e09d','89efec9da9e0a7af75746a171319c45dac4d9a3f12b104da8814b6c4ffdd4d83');
INSERT INTO "rbac_changes" VALUES(24,'2026-12-25 14:49:32.290532',NULL,'','code',NULL,1,1,'89efec9da9e0a7af75746a171319c45dac4d9a3f12b104da8814b6c4ffdd4d83','d40cc1dbe054e1cd7b3a495d86f62391b9ce769573a66d1e5f51a130e38d46f4');
CREATE TABLE rbac_deltas (
	revision BIGINT NOT NULL, 
	position INTEGER NOT NULL, 
	kind VARCHAR(16) NOT NULL, 
	target VARCHAR(280) NOT NULL, 
	related VARCHAR(280), 
	old_record TEXT, 
	new_record TEXT, 
	PRIMARY KEY (revision, position)
);
INSERT INTO "rbac_deltas" VALUES(1,0,'system','system:portal',NULL,NULL,'{"name":"portal","description":"","domain":null}');
INSERT INTO "rbac_deltas" VALUES(1,1,'system','system:console',NULL,NULL,'{"name":"console","description":"","domain":"app"}');
INSERT INTO "rbac_deltas" VALUES(1,2,'resource','resource:order',NULL,NULL,'{"name":"order","description":"","fields":["region","owner","dept"],"within":[]}');
INSERT INTO "rbac_deltas" VALUES(1,3,'permission','permission:view:portal.apps',NULL,NULL,'{"key":"view:portal.apps","description":"","kind":"page","route":null}');
INSERT INTO "rbac_deltas" VALUES(1,4,'permission','permission:create:portal.apps',NULL,NULL,'{"key":"create:portal.apps","description":"","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(1,5,'permission','permission:call:portal.app-detail',NULL,NULL,'{"key":"call:portal.app-detail","description":"","kind":"url","route":"GET /apps/<id>"}');
INSERT INTO "rbac_deltas" VALUES(1,6,'permission','permission:read:app',NULL,NULL,'{"key":"read:app","description":"","kind":"data","route":null}');
INSERT INTO "rbac_deltas" VALUES(1,7,'permission','permission:read:order',NULL,NULL,'{"key":"read:order","description":"","kind":"data","route":null}');
INSERT INTO "rbac_deltas" VALUES(1,8,'permission','permission:view:console.build',NULL,NULL,'{"key":"view:console.build","description":"","kind":"page","route":null}');
INSERT INTO "rbac_deltas" VALUES(1,9,'permission','permission:run:console.build',NULL,NULL,'{"key":"run:console.build","description":"","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(1,10,'role','role:staff',NULL,NULL,'{"name":"staff","description":"","enabled":true,"superuser":false,"system":"portal","max_duration":null,"approvals":1}');
INSERT INTO "rbac_deltas" VALUES(1,11,'role','role:app-developer',NULL,NULL,'{"name":"app-developer","description":"","enabled":true,"superuser":false,"system":"console","max_duration":null,"approvals":1}');
INSERT INTO "rbac_deltas" VALUES(1,12,'role','role:app-admin',NULL,NULL,'{"name":"app-admin","description":"","enabled":true,"superuser":false,"system":"console","max_duration":null,"approvals":1}');
INSERT INTO "rbac_deltas" VALUES(1,13,'department','department:1',NULL,NULL,'{"id":"1","name":"Company","parent":null,"source":null}');
INSERT INTO "rbac_deltas" VALUES(1,14,'department','department:10',NULL,NULL,'{"id":"10","name":"Engineering","parent":"1","source":null}');
INSERT INTO "rbac_deltas" VALUES(1,15,'department','department:11',NULL,NULL,'{"id":"11","name":"Mobile","parent":"10","source":null}');
INSERT INTO "rbac_deltas" VALUES(1,16,'department','department:20',NULL,NULL,'{"id":"20","name":"Sales","parent":"1","source":null}');
INSERT INTO "rbac_deltas" VALUES(1,17,'department','department:21',NULL,NULL,'{"id":"21","name":"Sales North","parent":"20","source":null}');
INSERT INTO "rbac_deltas" VALUES(1,18,'user','user:engineer',NULL,NULL,'{"id":"engineer","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(1,19,'user','user:seller',NULL,NULL,'{"id":"seller","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(1,20,'user','user:sales-lead',NULL,NULL,'{"id":"sales-lead","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(1,21,'scope','scope:flagship-apps',NULL,NULL,'{"name":"flagship-apps","description":"","match":[{"resource":"app","in":["M","N"]}]}');
INSERT INTO "rbac_deltas" VALUES(1,22,'scope','scope:own-orders',NULL,NULL,'{"name":"own-orders","description":"","match":[{"resource":"order","field":"owner","is":"user"}]}');
INSERT INTO "rbac_deltas" VALUES(1,23,'scope','scope:team-orders',NULL,NULL,'{"name":"team-orders","description":"","match":[{"resource":"order","field":"dept","is":"department_tree"}]}');
INSERT INTO "rbac_deltas" VALUES(1,24,'scope','scope:embargoed',NULL,NULL,'{"name":"embargoed","description":"","match":[{"resource":"order","field":"region","in":["east"]}]}');
INSERT INTO "rbac_deltas" VALUES(1,25,'inheritance','role:app-admin','role:app-developer',NULL,'{"role":"app-admin","inherited":"app-developer"}');
INSERT INTO "rbac_deltas" VALUES(1,26,'membership','user:engineer','department:11',NULL,'{"user":"engineer","department":"11","leader":false}');
INSERT INTO "rbac_deltas" VALUES(1,27,'membership','user:seller','department:21',NULL,'{"user":"seller","department":"21","leader":false}');
INSERT INTO "rbac_deltas" VALUES(1,28,'membership','user:sales-lead','department:20',NULL,'{"user":"sales-lead","department":"20","leader":true}');
INSERT INTO "rbac_deltas" VALUES(1,29,'assignment','department:1','role:staff',NULL,'{"holder":"department:1","role":"staff","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(1,30,'assignment','user:engineer','role:app-admin',NULL,'{"holder":"user:engineer","role":"app-admin","active":true,"expires":null,"domain":"app:M","objects":null}');
INSERT INTO "rbac_deltas" VALUES(1,31,'assignment','user:engineer','role:app-developer',NULL,'{"holder":"user:engineer","role":"app-developer","active":true,"expires":null,"domain":"app:N","objects":null}');
INSERT INTO "rbac_deltas" VALUES(1,32,'rule','role:staff','permission:view:portal.apps',NULL,'{"holder":"role:staff","pattern":"view:portal.apps","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(1,33,'rule','role:staff','permission:call:portal.app-detail',NULL,'{"holder":"role:staff","pattern":"call:portal.app-detail","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(1,34,'rule','role:app-developer','permission:view:console.*',NULL,'{"holder":"role:app-developer","pattern":"view:console.*","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(1,35,'rule','role:app-admin','permission:*:console.*',NULL,'{"holder":"role:app-admin","pattern":"*:console.*","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(1,36,'rule','department:10','permission:read:app',NULL,'{"holder":"department:10","pattern":"read:app","effect":"allow","expires":null,"domain":null,"objects":"flagship-apps"}');
INSERT INTO "rbac_deltas" VALUES(1,37,'rule','department:20','permission:read:order',NULL,'{"holder":"department:20","pattern":"read:order","effect":"allow","expires":null,"domain":null,"objects":"own-orders"}');
INSERT INTO "rbac_deltas" VALUES(1,38,'rule','leaders:20','permission:read:order',NULL,'{"holder":"leaders:20","pattern":"read:order","effect":"allow","expires":null,"domain":null,"objects":"team-orders"}');
INSERT INTO "rbac_deltas" VALUES(1,39,'rule','department:21','permission:read:order',NULL,'{"holder":"department:21","pattern":"read:order","effect":"deny","expires":null,"domain":null,"objects":"embargoed"}');
INSERT INTO "rbac_deltas" VALUES(2,0,'permission','permission:view:public',NULL,NULL,'{"key":"view:public","description":"See public pages","kind":"page","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,1,'permission','permission:view:members',NULL,NULL,'{"key":"view:members","description":"See pages that need a sign-in","kind":"page","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,2,'permission','permission:comment:post',NULL,NULL,'{"key":"comment:post","description":"Comment on a post","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,3,'permission','permission:request:resource',NULL,NULL,'{"key":"request:resource","description":"Ask for a resource to be added","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,4,'permission','permission:upload:resource',NULL,NULL,'{"key":"upload:resource","description":"Upload a file","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,5,'permission','permission:download:resource',NULL,NULL,'{"key":"download:resource","description":"Download a file","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,6,'permission','permission:edit:content',NULL,NULL,'{"key":"edit:content","description":"Edit anyone''s content","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,7,'permission','permission:delete:content',NULL,NULL,'{"key":"delete:content","description":"Delete anyone''s content","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,8,'permission','permission:review:comment',NULL,NULL,'{"key":"review:comment","description":"Review comments","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,9,'permission','permission:mute:user',NULL,NULL,'{"key":"mute:user","description":"Mute a member","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,10,'permission','permission:manage:resource',NULL,NULL,'{"key":"manage:resource","description":"Approve resources","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,11,'permission','permission:view:profile',NULL,NULL,'{"key":"view:profile","description":"See a member''s private details","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,12,'permission','permission:manage:user-role',NULL,NULL,'{"key":"manage:user-role","description":"Change members'' roles","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,13,'permission','permission:manage:settings',NULL,NULL,'{"key":"manage:settings","description":"Change site settings","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,14,'permission','permission:bypass:restriction',NULL,NULL,'{"key":"bypass:restriction","description":"Pass every restriction","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,15,'group','group:BASIC_ACCESS',NULL,NULL,'{"name":"BASIC_ACCESS","description":""}');
INSERT INTO "rbac_deltas" VALUES(2,16,'group','group:CONTENT_INTERACTION',NULL,NULL,'{"name":"CONTENT_INTERACTION","description":""}');
INSERT INTO "rbac_deltas" VALUES(2,17,'group','group:RESOURCE_MANAGEMENT',NULL,NULL,'{"name":"RESOURCE_MANAGEMENT","description":""}');
INSERT INTO "rbac_deltas" VALUES(2,18,'group','group:COMMUNITY_MODERATION',NULL,NULL,'{"name":"COMMUNITY_MODERATION","description":""}');
INSERT INTO "rbac_deltas" VALUES(2,19,'group','group:SYSTEM_ADMINISTRATION',NULL,NULL,'{"name":"SYSTEM_ADMINISTRATION","description":""}');
INSERT INTO "rbac_deltas" VALUES(2,20,'group','group:RESTRICTED_USER',NULL,NULL,'{"name":"RESTRICTED_USER","description":""}');
INSERT INTO "rbac_deltas" VALUES(2,21,'role','role:GUEST',NULL,NULL,'{"name":"GUEST","description":"","enabled":true,"superuser":false,"system":null,"max_duration":null,"approvals":1}');
INSERT INTO "rbac_deltas" VALUES(2,22,'role','role:RESTRICTED',NULL,NULL,'{"name":"RESTRICTED","description":"","enabled":true,"superuser":false,"system":null,"max_duration":null,"approvals":1}');
INSERT INTO "rbac_deltas" VALUES(2,23,'role','role:USER',NULL,NULL,'{"name":"USER","description":"","enabled":true,"superuser":false,"system":null,"max_duration":null,"approvals":1}');
INSERT INTO "rbac_deltas" VALUES(2,24,'role','role:MODERATOR',NULL,NULL,'{"name":"MODERATOR","description":"","enabled":true,"superuser":false,"system":null,"max_duration":null,"approvals":1}');
INSERT INTO "rbac_deltas" VALUES(2,25,'role','role:ADMIN',NULL,NULL,'{"name":"ADMIN","description":"","enabled":true,"superuser":true,"system":null,"max_duration":null,"approvals":1}');
INSERT INTO "rbac_deltas" VALUES(2,26,'role','role:SYSTEM',NULL,NULL,'{"name":"SYSTEM","description":"For service accounts that manage access","enabled":true,"superuser":false,"system":null,"max_duration":null,"approvals":1}');
INSERT INTO "rbac_deltas" VALUES(2,27,'user','user:member',NULL,NULL,'{"id":"member","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(2,28,'user','user:muted',NULL,NULL,'{"id":"muted","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(2,29,'user','user:once-muted',NULL,NULL,'{"id":"once-muted","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(2,30,'user','user:volunteer',NULL,NULL,'{"id":"volunteer","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(2,31,'user','user:moderator',NULL,NULL,'{"id":"moderator","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(2,32,'user','user:on-leave',NULL,NULL,'{"id":"on-leave","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(2,33,'user','user:admin',NULL,NULL,'{"id":"admin","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(2,34,'user','user:departed',NULL,NULL,'{"id":"departed","name":"","email":null,"phone":null,"avatar":null,"enabled":false,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(2,35,'user','user:automation',NULL,NULL,'{"id":"automation","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":true,"source":null}');
INSERT INTO "rbac_deltas" VALUES(2,36,'inheritance','role:MODERATOR','role:USER',NULL,'{"role":"MODERATOR","inherited":"USER"}');
INSERT INTO "rbac_deltas" VALUES(2,37,'group_use','role:GUEST','group:BASIC_ACCESS',NULL,'{"role":"GUEST","group":"BASIC_ACCESS"}');
INSERT INTO "rbac_deltas" VALUES(2,38,'group_use','role:RESTRICTED','group:BASIC_ACCESS',NULL,'{"role":"RESTRICTED","group":"BASIC_ACCESS"}');
INSERT INTO "rbac_deltas" VALUES(2,39,'group_use','role:RESTRICTED','group:RESTRICTED_USER',NULL,'{"role":"RESTRICTED","group":"RESTRICTED_USER"}');
INSERT INTO "rbac_deltas" VALUES(2,40,'group_use','role:USER','group:BASIC_ACCESS',NULL,'{"role":"USER","group":"BASIC_ACCESS"}');
INSERT INTO "rbac_deltas" VALUES(2,41,'group_use','role:USER','group:CONTENT_INTERACTION',NULL,'{"role":"USER","group":"CONTENT_INTERACTION"}');
INSERT INTO "rbac_deltas" VALUES(2,42,'group_use','role:USER','group:RESOURCE_MANAGEMENT',NULL,'{"role":"USER","group":"RESOURCE_MANAGEMENT"}');
INSERT INTO "rbac_deltas" VALUES(2,43,'group_use','role:MODERATOR','group:COMMUNITY_MODERATION',NULL,'{"role":"MODERATOR","group":"COMMUNITY_MODERATION"}');
INSERT INTO "rbac_deltas" VALUES(2,44,'group_use','role:ADMIN','group:SYSTEM_ADMINISTRATION',NULL,'{"role":"ADMIN","group":"SYSTEM_ADMINISTRATION"}');
INSERT INTO "rbac_deltas" VALUES(2,45,'assignment','anonymous','role:GUEST',NULL,'{"holder":"anonymous","role":"GUEST","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,46,'assignment','signed-in','role:USER',NULL,'{"holder":"signed-in","role":"USER","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,47,'assignment','user:muted','role:RESTRICTED',NULL,'{"holder":"user:muted","role":"RESTRICTED","active":true,"expires":"2999-01-01T00:00:00Z","domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,48,'assignment','user:once-muted','role:RESTRICTED',NULL,'{"holder":"user:once-muted","role":"RESTRICTED","active":true,"expires":"2020-01-01T00:00:00Z","domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,49,'assignment','user:moderator','role:MODERATOR',NULL,'{"holder":"user:moderator","role":"MODERATOR","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,50,'assignment','user:on-leave','role:MODERATOR',NULL,'{"holder":"user:on-leave","role":"MODERATOR","active":false,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,51,'assignment','user:admin','role:ADMIN',NULL,'{"holder":"user:admin","role":"ADMIN","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,52,'assignment','user:departed','role:ADMIN',NULL,'{"holder":"user:departed","role":"ADMIN","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,53,'assignment','user:automation','role:SYSTEM',NULL,'{"holder":"user:automation","role":"SYSTEM","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,54,'rule','group:BASIC_ACCESS','permission:view:public',NULL,'{"holder":"group:BASIC_ACCESS","pattern":"view:public","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,55,'rule','group:BASIC_ACCESS','permission:view:members',NULL,'{"holder":"group:BASIC_ACCESS","pattern":"view:members","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,56,'rule','group:CONTENT_INTERACTION','permission:comment:post',NULL,'{"holder":"group:CONTENT_INTERACTION","pattern":"comment:post","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,57,'rule','group:CONTENT_INTERACTION','permission:request:resource',NULL,'{"holder":"group:CONTENT_INTERACTION","pattern":"request:resource","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,58,'rule','group:CONTENT_INTERACTION','permission:download:resource',NULL,'{"holder":"group:CONTENT_INTERACTION","pattern":"download:resource","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,59,'rule','group:RESOURCE_MANAGEMENT','permission:upload:resource',NULL,'{"holder":"group:RESOURCE_MANAGEMENT","pattern":"upload:resource","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,60,'rule','group:COMMUNITY_MODERATION','permission:edit:content',NULL,'{"holder":"group:COMMUNITY_MODERATION","pattern":"edit:content","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,61,'rule','group:COMMUNITY_MODERATION','permission:delete:content',NULL,'{"holder":"group:COMMUNITY_MODERATION","pattern":"delete:content","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,62,'rule','group:COMMUNITY_MODERATION','permission:review:comment',NULL,'{"holder":"group:COMMUNITY_MODERATION","pattern":"review:comment","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,63,'rule','group:COMMUNITY_MODERATION','permission:mute:user',NULL,'{"holder":"group:COMMUNITY_MODERATION","pattern":"mute:user","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,64,'rule','group:COMMUNITY_MODERATION','permission:manage:resource',NULL,'{"holder":"group:COMMUNITY_MODERATION","pattern":"manage:resource","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,65,'rule','group:SYSTEM_ADMINISTRATION','permission:view:profile',NULL,'{"holder":"group:SYSTEM_ADMINISTRATION","pattern":"view:profile","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,66,'rule','group:SYSTEM_ADMINISTRATION','permission:manage:user-role',NULL,'{"holder":"group:SYSTEM_ADMINISTRATION","pattern":"manage:user-role","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,67,'rule','group:SYSTEM_ADMINISTRATION','permission:manage:settings',NULL,'{"holder":"group:SYSTEM_ADMINISTRATION","pattern":"manage:settings","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,68,'rule','group:SYSTEM_ADMINISTRATION','permission:bypass:restriction',NULL,'{"holder":"group:SYSTEM_ADMINISTRATION","pattern":"bypass:restriction","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,69,'rule','group:RESTRICTED_USER','permission:view:public',NULL,'{"holder":"group:RESTRICTED_USER","pattern":"view:public","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,70,'rule','role:GUEST','permission:view:members',NULL,'{"holder":"role:GUEST","pattern":"view:members","effect":"deny","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,71,'rule','role:RESTRICTED','permission:comment:post',NULL,'{"holder":"role:RESTRICTED","pattern":"comment:post","effect":"deny","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,72,'rule','role:RESTRICTED','permission:request:resource',NULL,'{"holder":"role:RESTRICTED","pattern":"request:resource","effect":"deny","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,73,'rule','role:RESTRICTED','permission:upload:resource',NULL,'{"holder":"role:RESTRICTED","pattern":"upload:resource","effect":"deny","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,74,'rule','role:SYSTEM','permission:check:rbac',NULL,'{"holder":"role:SYSTEM","pattern":"check:rbac","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,75,'rule','role:SYSTEM','permission:read:rbac',NULL,'{"holder":"role:SYSTEM","pattern":"read:rbac","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,76,'rule','role:SYSTEM','permission:update:rbac',NULL,'{"holder":"role:SYSTEM","pattern":"update:rbac","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,77,'rule','user:volunteer','permission:review:comment',NULL,'{"holder":"user:volunteer","pattern":"review:comment","effect":"allow","expires":"2999-01-01T00:00:00Z","domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,78,'rule','user:volunteer','permission:delete:content',NULL,'{"holder":"user:volunteer","pattern":"delete:content","effect":"allow","expires":"2020-01-01T00:00:00Z","domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,79,'rule','user:admin','permission:mute:user',NULL,'{"holder":"user:admin","pattern":"mute:user","effect":"deny","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,80,'rule','signed-in','permission:comment:post',NULL,'{"holder":"signed-in","pattern":"comment:post","effect":"deny","expires":null,"domain":null,"objects":"post:7"}');
INSERT INTO "rbac_deltas" VALUES(3,0,'role','role:superuser',NULL,NULL,'{"name":"superuser","description":"Can do everything","enabled":true,"superuser":true,"system":null,"max_duration":null,"approvals":1}');
INSERT INTO "rbac_deltas" VALUES(3,1,'user','user:安',NULL,NULL,'{"id":"安","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(3,2,'assignment','user:安','role:superuser',NULL,'{"holder":"user:安","role":"superuser","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(4,0,'role','role:MODERATOR',NULL,'{"name":"MODERATOR","description":"","enabled":true,"superuser":false,"system":null,"max_duration":null,"approvals":1}',NULL);
INSERT INTO "rbac_deltas" VALUES(4,1,'inheritance','role:MODERATOR','role:USER','{"role":"MODERATOR","inherited":"USER"}',NULL);
INSERT INTO "rbac_deltas" VALUES(4,2,'group_use','role:MODERATOR','group:COMMUNITY_MODERATION','{"role":"MODERATOR","group":"COMMUNITY_MODERATION"}',NULL);
INSERT INTO "rbac_deltas" VALUES(4,3,'assignment','user:moderator','role:MODERATOR','{"holder":"user:moderator","role":"MODERATOR","active":true,"expires":null,"domain":null,"objects":null}',NULL);
INSERT INTO "rbac_deltas" VALUES(4,4,'assignment','user:on-leave','role:MODERATOR','{"holder":"user:on-leave","role":"MODERATOR","active":false,"expires":null,"domain":null,"objects":null}',NULL);
INSERT INTO "rbac_deltas" VALUES(5,0,'role','role:MODERATOR',NULL,NULL,'{"name":"MODERATOR","description":"","enabled":true,"superuser":false,"system":null,"max_duration":null,"approvals":1}');
INSERT INTO "rbac_deltas" VALUES(5,1,'inheritance','role:MODERATOR','role:USER',NULL,'{"role":"MODERATOR","inherited":"USER"}');
INSERT INTO "rbac_deltas" VALUES(5,2,'group_use','role:MODERATOR','group:COMMUNITY_MODERATION',NULL,'{"role":"MODERATOR","group":"COMMUNITY_MODERATION"}');
INSERT INTO "rbac_deltas" VALUES(5,3,'assignment','user:moderator','role:MODERATOR',NULL,'{"holder":"user:moderator","role":"MODERATOR","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(5,4,'assignment','user:on-leave','role:MODERATOR',NULL,'{"holder":"user:on-leave","role":"MODERATOR","active":false,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(6,0,'department','department:dingtalk:1',NULL,NULL,'{"id":"dingtalk:1","name":"总部","parent":null,"source":"dingtalk"}');
INSERT INTO "rbac_deltas" VALUES(6,1,'user','user:member',NULL,'{"id":"member","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}','{"id":"member","name":"","email":null,"phone":null,"avatar":null,"enabled":false,"departed":false,"deleted":true,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(6,2,'user','user:dingtalk:a',NULL,NULL,'{"id":"dingtalk:a","name":"","email":null,"phone":"+1 555 0100","avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":"dingtalk"}');
INSERT INTO "rbac_deltas" VALUES(6,3,'membership','user:dingtalk:a','department:dingtalk:1',NULL,'{"user":"dingtalk:a","department":"dingtalk:1","leader":true}');
INSERT INTO "rbac_deltas" VALUES(7,0,'permission','permission:create:invoice',NULL,NULL,'{"key":"create:invoice","description":"","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(7,1,'permission','permission:pay:invoice',NULL,NULL,'{"key":"pay:invoice","description":"","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(7,2,'role','role:biller',NULL,NULL,'{"name":"biller","description":"","enabled":true,"superuser":false,"system":null,"max_duration":null,"approvals":1}');
INSERT INTO "rbac_deltas" VALUES(7,3,'role','role:payer',NULL,NULL,'{"name":"payer","description":"","enabled":true,"superuser":false,"system":null,"max_duration":"30d","approvals":2}');
INSERT INTO "rbac_deltas" VALUES(7,4,'department','department:finance',NULL,NULL,'{"id":"finance","name":"Finance","parent":null,"source":null}');
INSERT INTO "rbac_deltas" VALUES(7,5,'user','user:ada',NULL,NULL,'{"id":"ada","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(7,6,'user','user:bob',NULL,NULL,'{"id":"bob","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(7,7,'user','user:cy',NULL,NULL,'{"id":"cy","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(7,8,'user','user:di',NULL,NULL,'{"id":"di","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(7,9,'user','user:eve',NULL,NULL,'{"id":"eve","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(7,10,'user','user:desk',NULL,NULL,'{"id":"desk","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(7,11,'user','user:olga',NULL,NULL,'{"id":"olga","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(7,12,'user','user:otto',NULL,NULL,'{"id":"otto","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(7,13,'membership','user:ada','department:finance',NULL,'{"user":"ada","department":"finance","leader":false}');
INSERT INTO "rbac_deltas" VALUES(7,14,'membership','user:bob','department:finance',NULL,'{"user":"bob","department":"finance","leader":false}');
INSERT INTO "rbac_deltas" VALUES(7,15,'membership','user:cy','department:finance',NULL,'{"user":"cy","department":"finance","leader":false}');
INSERT INTO "rbac_deltas" VALUES(7,16,'membership','user:di','department:finance',NULL,'{"user":"di","department":"finance","leader":false}');
INSERT INTO "rbac_deltas" VALUES(7,17,'membership','user:eve','department:finance',NULL,'{"user":"eve","department":"finance","leader":false}');
INSERT INTO "rbac_deltas" VALUES(7,18,'assignment','user:ada','role:biller',NULL,'{"holder":"user:ada","role":"biller","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(7,19,'assignment','user:ada','role:payer',NULL,'{"holder":"user:ada","role":"payer","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(7,20,'assignment','user:cy','role:biller',NULL,'{"holder":"user:cy","role":"biller","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(7,21,'rule','role:biller','permission:create:invoice',NULL,'{"holder":"role:biller","pattern":"create:invoice","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(7,22,'rule','role:payer','permission:pay:invoice',NULL,'{"holder":"role:payer","pattern":"pay:invoice","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(7,23,'rule','user:desk','permission:read:rbac',NULL,'{"holder":"user:desk","pattern":"read:rbac","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(7,24,'rule','user:desk','permission:create:rbac',NULL,'{"holder":"user:desk","pattern":"create:rbac","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(7,25,'rule','user:desk','permission:update:rbac',NULL,'{"holder":"user:desk","pattern":"update:rbac","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(7,26,'ownership','user:olga','role:payer',NULL,'{"holder":"user:olga","role":"payer","system":null,"domain":null,"among":null,"expires":null}');
INSERT INTO "rbac_deltas" VALUES(7,27,'ownership','user:otto','role:payer',NULL,'{"holder":"user:otto","role":"payer","system":null,"domain":null,"among":"finance","expires":"2999-01-01T00:00:00Z"}');
INSERT INTO "rbac_deltas" VALUES(7,28,'eligibility','department:finance','role:payer',NULL,'{"holder":"department:finance","role":"payer","domain":null,"expires":null}');
INSERT INTO "rbac_deltas" VALUES(7,29,'separation','separation:Payments',NULL,NULL,'{"name":"Payments","description":"","permissions":["create:invoice","pay:invoice"]}');
INSERT INTO "rbac_deltas" VALUES(7,30,'exemption','separation:Payments','user:ada',NULL,'{"separation":"Payments","user":"ada","reason":"Covers leave","expires":"2999-01-01T00:00:00Z"}');
INSERT INTO "rbac_deltas" VALUES(8,0,'user','user:scim:390e015d-3a96-4e39-ae55-7e8ff43fb1ef',NULL,NULL,'{"id":"scim:390e015d-3a96-4e39-ae55-7e8ff43fb1ef","name":"Zoë","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":"scim"}');
INSERT INTO "rbac_deltas" VALUES(9,0,'department','department:scim:52c18e0d-f248-46a5-861e-84fb8560d2a2',NULL,NULL,'{"id":"scim:52c18e0d-f248-46a5-861e-84fb8560d2a2","name":"Suppliers","parent":null,"source":"scim"}');
INSERT INTO "rbac_deltas" VALUES(9,1,'membership','user:scim:390e015d-3a96-4e39-ae55-7e8ff43fb1ef','department:scim:52c18e0d-f248-46a5-861e-84fb8560d2a2',NULL,'{"user":"scim:390e015d-3a96-4e39-ae55-7e8ff43fb1ef","department":"scim:52c18e0d-f248-46a5-861e-84fb8560d2a2","leader":false}');
INSERT INTO "rbac_deltas" VALUES(15,0,'assignment','user:bob','role:payer',NULL,'{"holder":"user:bob","role":"payer","active":true,"expires":"2027-01-01T14:49:32.069459Z","domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(20,0,'assignment','user:cy','role:biller','{"holder":"user:cy","role":"biller","active":true,"expires":null,"domain":null,"objects":null}',NULL);
INSERT INTO "rbac_deltas" VALUES(24,0,'rule','user:eve','permission:mute:user',NULL,'{"holder":"user:eve","pattern":"mute:user","effect":"allow","expires":"2026-12-25T14:49:34.286843Z","domain":null,"objects":null}');
CREATE TABLE rbac_denials (
	reference VARCHAR(16) NOT NULL, 
	user_id VARCHAR(255) NOT NULL, 
	permission VARCHAR(255) NOT NULL, 
	allowed BOOLEAN NOT NULL, 
	record TEXT NOT NULL, 
	times BIGINT NOT NULL, 
	first_seen DATETIME NOT NULL, 
	last_seen DATETIME NOT NULL, 
	PRIMARY KEY (reference)
);
INSERT INTO "rbac_denials" VALUES('C920B6A17A5D','cy','pay:invoice',0,'{"user":"cy","permission":"pay:invoice","reason":"no_rule","revision":24,"object":{"id":7}}',1,'2026-12-25 14:49:33.951706','2026-12-25 14:49:33.951706');
CREATE TABLE rbac_departments (
	id VARCHAR(255) NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	parent VARCHAR(255), 
	source VARCHAR(32), 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_departments" VALUES('1','Company',NULL,NULL);
INSERT INTO "rbac_departments" VALUES('10','Engineering','1',NULL);
INSERT INTO "rbac_departments" VALUES('11','Mobile','10',NULL);
INSERT INTO "rbac_departments" VALUES('20','Sales','1',NULL);
INSERT INTO "rbac_departments" VALUES('21','Sales North','20',NULL);
INSERT INTO "rbac_departments" VALUES('dingtalk:1','总部',NULL,'dingtalk');
INSERT INTO "rbac_departments" VALUES('finance','Finance',NULL,NULL);
INSERT INTO "rbac_departments" VALUES('scim:52c18e0d-f248-46a5-861e-84fb8560d2a2','Suppliers',NULL,'scim');
CREATE TABLE rbac_directory_departures (
	turn BIGINT NOT NULL, 
	source VARCHAR(32) NOT NULL, 
	time DATETIME NOT NULL, 
	people INTEGER NOT NULL, 
	PRIMARY KEY (turn)
);
INSERT INTO "rbac_directory_departures" VALUES(1,'dingtalk','2026-12-25 14:49:30.756163',1);
CREATE TABLE rbac_directory_inbox (
	id INTEGER NOT NULL, 
	source VARCHAR(32) NOT NULL, 
	kind VARCHAR(16) NOT NULL, 
	subject VARCHAR(255) NOT NULL, 
	gone BOOLEAN NOT NULL, 
	received DATETIME NOT NULL, 
	state VARCHAR(16) NOT NULL, 
	due DATETIME NOT NULL, 
	attempts INTEGER NOT NULL, 
	turn BIGINT, 
	error TEXT, 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_directory_inbox" VALUES(1,'dingtalk','user','a',0,'2026-12-25 14:49:30.753153','waiting','2026-12-25 14:49:30.753153',0,NULL,NULL);
CREATE TABLE rbac_directory_people (
	user_id VARCHAR(255) NOT NULL, 
	identity VARCHAR(255) NOT NULL, 
	PRIMARY KEY (user_id)
);
INSERT INTO "rbac_directory_people" VALUES('dingtalk:a','union');
CREATE TABLE rbac_directory_turns (
	id INTEGER NOT NULL, 
	turn BIGINT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_directory_turns" VALUES(1,1);
CREATE TABLE rbac_eligibilities (
	holder VARCHAR(280) NOT NULL, 
	role VARCHAR(255) NOT NULL, 
	domain VARCHAR(512), 
	expires DATETIME, 
	fingerprint VARCHAR(32) NOT NULL, 
	PRIMARY KEY (fingerprint)
);
INSERT INTO "rbac_eligibilities" VALUES('department:finance','payer',NULL,NULL,'3a96bbd6dfdf884194c310a0f3d7710c');
CREATE TABLE rbac_events (
	id INTEGER NOT NULL, 
	time DATETIME NOT NULL, 
	kind VARCHAR(32) NOT NULL, 
	actor VARCHAR(255), 
	address VARCHAR(64), 
	detail TEXT NOT NULL, real_user VARCHAR(255), 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_events" VALUES(1,'2026-12-25 14:49:29.840562','password_set',NULL,NULL,'安',NULL);
INSERT INTO "rbac_events" VALUES(2,'2026-12-25 14:49:30.472997','signed_in','安','127.0.0.1','password',NULL);
INSERT INTO "rbac_events" VALUES(3,'2026-12-25 14:49:30.676136','sign_in_failed','安','127.0.0.1','wrong password',NULL);
INSERT INTO "rbac_events" VALUES(4,'2026-12-25 14:49:30.752356','sign_in_linked','安',NULL,'wechat app union to 安',NULL);
INSERT INTO "rbac_events" VALUES(5,'2026-12-25 14:49:31.139550','password_set',NULL,NULL,'olga',NULL);
INSERT INTO "rbac_events" VALUES(6,'2026-12-25 14:49:31.321780','signed_in','olga','127.0.0.1','password',NULL);
INSERT INTO "rbac_events" VALUES(7,'2026-12-25 14:49:31.623488','second_factor_added','olga','127.0.0.1','authenticator app',NULL);
INSERT INTO "rbac_events" VALUES(8,'2026-12-25 14:49:31.678836','second_factor_added','olga','127.0.0.1','passkey',NULL);
INSERT INTO "rbac_events" VALUES(9,'2026-12-25 14:49:31.877289','second_factor_asked','olga','127.0.0.1','password',NULL);
INSERT INTO "rbac_events" VALUES(10,'2026-12-25 14:49:31.887126','token_created','desk',NULL,'5f311f7ec232 of di',NULL);
INSERT INTO "rbac_events" VALUES(11,'2026-12-25 14:49:31.889527','token_created',NULL,NULL,'9ffd8615faeb of automation',NULL);
CREATE TABLE rbac_exemptions (
	separation VARCHAR(255) NOT NULL, 
	user_id VARCHAR(255) NOT NULL, 
	reason TEXT NOT NULL, 
	expires DATETIME, 
	PRIMARY KEY (separation, user_id)
);
INSERT INTO "rbac_exemptions" VALUES('Payments','ada','Covers leave','2999-01-01 00:00:00.000000');
CREATE TABLE rbac_facts (
	revision BIGINT NOT NULL, 
	position INTEGER NOT NULL, 
	kind VARCHAR(32) NOT NULL, 
	target VARCHAR(280) NOT NULL, 
	related VARCHAR(280), 
	data TEXT NOT NULL, 
	PRIMARY KEY (revision, position)
);
INSERT INTO "rbac_facts" VALUES(10,0,'request_created','user:bob','role:payer','{"request":1,"reason":"月末结账","duration":"7d","domain":null}');
INSERT INTO "rbac_facts" VALUES(11,0,'request_created','user:di','role:payer','{"request":2,"reason":"月末结账","duration":"7d","domain":null}');
INSERT INTO "rbac_facts" VALUES(12,0,'request_replaced','user:di','role:payer','{"request":2,"by":3}');
INSERT INTO "rbac_facts" VALUES(12,1,'request_created','user:di','role:payer','{"request":3,"reason":"月末结账","duration":"7d","domain":null}');
INSERT INTO "rbac_facts" VALUES(13,0,'request_created','user:eve','role:payer','{"request":4,"reason":"月末结账","duration":"7d","domain":null}');
INSERT INTO "rbac_facts" VALUES(14,0,'request_approved','user:bob','role:payer','{"request":1,"by":"user:olga","reason":""}');
INSERT INTO "rbac_facts" VALUES(15,0,'request_approved','user:bob','role:payer','{"request":1,"by":"user:otto","reason":"Until the books close"}');
INSERT INTO "rbac_facts" VALUES(15,1,'request_granted','user:bob','role:payer','{"request":1,"reason":"月末结账","asked_in":10,"approvers":["user:olga","user:otto"],"approved_in":[14,15],"expires":"2027-01-01T14:49:32.069459Z"}');
INSERT INTO "rbac_facts" VALUES(16,0,'request_rejected','user:di','role:payer','{"request":3,"by":"user:olga","reason":"Not this month"}');
INSERT INTO "rbac_facts" VALUES(17,0,'request_approved','user:eve','role:payer','{"request":4,"by":"user:olga","reason":""}');
INSERT INTO "rbac_facts" VALUES(18,0,'review_started','review:1',NULL,'{"name":"Billers","size":2,"list":"84a82059f5aad948f776036da80019de365483fc9cc277d2696e3a6d96634d54"}');
INSERT INTO "rbac_facts" VALUES(19,0,'review_kept','review:1','user:ada','{"item":1,"access":"biller","name":"Billers"}');
INSERT INTO "rbac_facts" VALUES(20,0,'review_removed','review:1','user:cy','{"item":2,"access":"biller","name":"Billers"}');
INSERT INTO "rbac_facts" VALUES(21,0,'review_closed','review:1',NULL,'{"name":"Billers","digest":"b31bacf91c6688347983822b896d8a935e656fb76fc99c660c817c798992155c"}');
INSERT INTO "rbac_facts" VALUES(22,0,'review_started','review:2',NULL,'{"name":"Payers","size":2,"list":"d430c71b5e33fa8bdfcc15d2c426730bb4f94b29c44869427c5ff4e000db3d9d"}');
INSERT INTO "rbac_facts" VALUES(23,0,'review_kept','review:2','user:ada','{"item":3,"access":"payer","name":"Payers"}');
CREATE TABLE rbac_first_run (
	nonce VARCHAR(64) NOT NULL, 
	PRIMARY KEY (nonce)
);
INSERT INTO "rbac_first_run" VALUES('left over');
CREATE TABLE rbac_group_uses (
	role VARCHAR(255) NOT NULL, 
	group_name VARCHAR(255) NOT NULL, 
	PRIMARY KEY (role, group_name)
);
INSERT INTO "rbac_group_uses" VALUES('GUEST','BASIC_ACCESS');
INSERT INTO "rbac_group_uses" VALUES('RESTRICTED','BASIC_ACCESS');
INSERT INTO "rbac_group_uses" VALUES('RESTRICTED','RESTRICTED_USER');
INSERT INTO "rbac_group_uses" VALUES('USER','BASIC_ACCESS');
INSERT INTO "rbac_group_uses" VALUES('USER','CONTENT_INTERACTION');
INSERT INTO "rbac_group_uses" VALUES('USER','RESOURCE_MANAGEMENT');
INSERT INTO "rbac_group_uses" VALUES('ADMIN','SYSTEM_ADMINISTRATION');
INSERT INTO "rbac_group_uses" VALUES('MODERATOR','COMMUNITY_MODERATION');
CREATE TABLE rbac_groups (
	name VARCHAR(255) NOT NULL, 
	description TEXT NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "rbac_groups" VALUES('BASIC_ACCESS','');
INSERT INTO "rbac_groups" VALUES('CONTENT_INTERACTION','');
INSERT INTO "rbac_groups" VALUES('RESOURCE_MANAGEMENT','');
INSERT INTO "rbac_groups" VALUES('COMMUNITY_MODERATION','');
INSERT INTO "rbac_groups" VALUES('SYSTEM_ADMINISTRATION','');
INSERT INTO "rbac_groups" VALUES('RESTRICTED_USER','');
CREATE TABLE rbac_head (
	id INTEGER NOT NULL, 
	revision BIGINT NOT NULL, 
	digest VARCHAR(64) NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_head" VALUES(1,24,'d40cc1dbe054e1cd7b3a495d86f62391b9ce769573a66d1e5f51a130e38d46f4');
CREATE TABLE rbac_import_choices (
	headings VARCHAR(64) NOT NULL, 
	choices TEXT NOT NULL, 
	PRIMARY KEY (headings)
);
INSERT INTO "rbac_import_choices" VALUES('7658f7a226c530ec409d080c159b8ffb1a1622ee65d6340fe4f3d4fb07276343','{}');
CREATE TABLE rbac_inheritances (
	role VARCHAR(255) NOT NULL, 
	inherited VARCHAR(255) NOT NULL, 
	PRIMARY KEY (role, inherited)
);
INSERT INTO "rbac_inheritances" VALUES('app-admin','app-developer');
INSERT INTO "rbac_inheritances" VALUES('MODERATOR','USER');
CREATE TABLE rbac_jobs (
	id VARCHAR(32) NOT NULL, 
	kind VARCHAR(32) NOT NULL, 
	actor VARCHAR(255), 
	status VARCHAR(16) NOT NULL, 
	started DATETIME NOT NULL, 
	updated DATETIME NOT NULL, 
	message TEXT NOT NULL, 
	done INTEGER NOT NULL, 
	total INTEGER, 
	error TEXT, 
	result TEXT, 
	slot VARCHAR(32), 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_jobs" VALUES('cdab0f345b81b16ba1d2ae38ac27809f','frozen',NULL,'done','2026-12-25 14:49:30.759520','2026-12-25 14:49:30.764212','',0,NULL,NULL,'{"done":true}',NULL);
INSERT INTO "rbac_jobs" VALUES('ba8783f7854220b1cf08f2ca0ad8ba10','notices:signal',NULL,'done','2026-12-25 14:49:31.942944','2026-12-25 14:49:32.015278','',0,NULL,NULL,'{"sent":3}',NULL);
INSERT INTO "rbac_jobs" VALUES('ff38a71da1feac8bd86737b375db7147','notices:signal',NULL,'done','2026-12-25 14:49:32.043106','2026-12-25 14:49:32.076409','',0,NULL,NULL,'{"sent":1}',NULL);
INSERT INTO "rbac_jobs" VALUES('d1416dfe5aa632745659176a58db5f2f','notices:signal',NULL,'done','2026-12-25 14:49:32.102514','2026-12-25 14:49:32.129472','',0,NULL,NULL,'{"sent":2}',NULL);
INSERT INTO "rbac_jobs" VALUES('e18cc5881811ef4f7203703b9aefec41','notices:signal',NULL,'done','2026-12-25 14:49:32.149224','2026-12-25 14:49:32.187768','',0,NULL,NULL,'{"sent":1}',NULL);
INSERT INTO "rbac_jobs" VALUES('965b9c2bba4f4507e5fe7bb2e980467b','notices:signal',NULL,'done','2026-12-25 14:49:32.247896','2026-12-25 14:49:32.262908','',0,NULL,NULL,'{"sent":1}',NULL);
INSERT INTO "rbac_jobs" VALUES('2ffd756e37c9a80c3571239e8e3a8f4b','notices:signal',NULL,'done','2026-12-25 14:49:33.914821','2026-12-25 14:49:33.929957','',0,NULL,NULL,'{"sent":1}',NULL);
CREATE TABLE rbac_languages (
	user_id VARCHAR(255) NOT NULL, 
	language VARCHAR(16) NOT NULL, 
	PRIMARY KEY (user_id)
);
INSERT INTO "rbac_languages" VALUES('安','zh_Hans');
CREATE TABLE rbac_memberships (
	user_id VARCHAR(255) NOT NULL, 
	department VARCHAR(255) NOT NULL, 
	leader BOOLEAN NOT NULL, 
	PRIMARY KEY (user_id, department)
);
INSERT INTO "rbac_memberships" VALUES('engineer','11',0);
INSERT INTO "rbac_memberships" VALUES('seller','21',0);
INSERT INTO "rbac_memberships" VALUES('sales-lead','20',1);
INSERT INTO "rbac_memberships" VALUES('dingtalk:a','dingtalk:1',1);
INSERT INTO "rbac_memberships" VALUES('ada','finance',0);
INSERT INTO "rbac_memberships" VALUES('bob','finance',0);
INSERT INTO "rbac_memberships" VALUES('cy','finance',0);
INSERT INTO "rbac_memberships" VALUES('di','finance',0);
INSERT INTO "rbac_memberships" VALUES('eve','finance',0);
INSERT INTO "rbac_memberships" VALUES('scim:390e015d-3a96-4e39-ae55-7e8ff43fb1ef','scim:52c18e0d-f248-46a5-861e-84fb8560d2a2',0);
CREATE TABLE rbac_outbox (
	id VARCHAR(32) NOT NULL, 
	channel VARCHAR(16) NOT NULL, 
	recipient VARCHAR(255) NOT NULL, 
	notice TEXT NOT NULL, 
	created DATETIME NOT NULL, 
	state VARCHAR(16) NOT NULL, 
	due DATETIME NOT NULL, 
	attempts INTEGER NOT NULL, 
	fault VARCHAR(32), 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_outbox" VALUES('63a092a6c601c218724bc1e48b8f563b','signal','','{"kind":{"name":"request.created","subject":"%(user)s asks for %(access)s","text":"%(user)s asks for %(access)s for %(duration)s. The reason: %(reason)s","holders":["user"],"times":[]},"recipients":["olga","otto"],"path":"/requests/show?id=1","data":{"request":1,"user":"user:bob","role":"payer","domain":null,"access":"payer","duration":"7d","reason":"月末结账"}}','2026-12-25 14:49:31.920810','sent','2026-12-25 14:49:31.976781',1,NULL);
INSERT INTO "rbac_outbox" VALUES('09db55f76ae564e211ce46c26bc38c34','signal','','{"kind":{"name":"request.created","subject":"%(user)s asks for %(access)s","text":"%(user)s asks for %(access)s for %(duration)s. The reason: %(reason)s","holders":["user"],"times":[]},"recipients":["olga","otto"],"path":"/requests/show?id=2","data":{"request":2,"user":"user:di","role":"payer","domain":null,"access":"payer","duration":"7d","reason":"月末结账"}}','2026-12-25 14:49:31.963295','sent','2026-12-25 14:49:32.006682',1,NULL);
INSERT INTO "rbac_outbox" VALUES('45cccb5d59ec812d241a867e53deea56','signal','','{"kind":{"name":"request.created","subject":"%(user)s asks for %(access)s","text":"%(user)s asks for %(access)s for %(duration)s. The reason: %(reason)s","holders":["user"],"times":[]},"recipients":["olga","otto"],"path":"/requests/show?id=3","data":{"request":3,"user":"user:di","role":"payer","domain":null,"access":"payer","duration":"7d","reason":"月末结账"}}','2026-12-25 14:49:31.991188','sent','2026-12-25 14:49:32.013470',1,NULL);
INSERT INTO "rbac_outbox" VALUES('e9facdb033d5c5e225f3a9b9b6af4cf8','signal','','{"kind":{"name":"request.created","subject":"%(user)s asks for %(access)s","text":"%(user)s asks for %(access)s for %(duration)s. The reason: %(reason)s","holders":["user"],"times":[]},"recipients":["olga","otto"],"path":"/requests/show?id=4","data":{"request":4,"user":"user:eve","role":"payer","domain":null,"access":"payer","duration":"7d","reason":"月末结账"}}','2026-12-25 14:49:32.035163','sent','2026-12-25 14:49:32.074392',1,NULL);
INSERT INTO "rbac_outbox" VALUES('6ebf8e8c99c86d44a31a5b60087db0e9','signal','','{"kind":{"name":"request.approved","subject":"Approved: %(access)s","text":"%(user)s now has %(access)s, until %(expires)s.","holders":["user"],"times":["expires"]},"recipients":["bob"],"path":"/me/requests/show?id=1","data":{"request":1,"user":"user:bob","role":"payer","domain":null,"access":"payer","duration":"7d","reason":"月末结账","by":"user:otto","answer":"Until the books close","expires":"2027-01-01T14:49:32.069459Z"}}','2026-12-25 14:49:32.089796','sent','2026-12-25 14:49:32.120839',1,NULL);
INSERT INTO "rbac_outbox" VALUES('43990ac8b0a84fe622efa988f5a54d89','signal','','{"kind":{"name":"request.rejected","subject":"Rejected: %(access)s","text":"%(by)s rejected the request of %(user)s for %(access)s. The reason: %(answer)s","holders":["user","by"],"times":[]},"recipients":["di"],"path":"/me/requests/show?id=3","data":{"request":3,"user":"user:di","role":"payer","domain":null,"access":"payer","duration":"7d","reason":"月末结账","by":"user:olga","answer":"Not this month"}}','2026-12-25 14:49:32.100646','sent','2026-12-25 14:49:32.127438',1,NULL);
INSERT INTO "rbac_outbox" VALUES('6bd1da0650e039c23e08d34839d161ce','signal','','{"kind":{"name":"review.started","subject":"Please review access: %(name)s","text":"The review %(name)s has items for you to keep or remove.","holders":[],"times":[]},"recipients":["admin","desk","安"],"path":"/my-reviews","data":{"review":1,"name":"Billers","due":null}}','2026-12-25 14:49:32.142754','sent','2026-12-25 14:49:32.166164',1,NULL);
INSERT INTO "rbac_outbox" VALUES('ac6d8348bcb91387e88596228b97c9cf','signal','','{"kind":{"name":"review.started","subject":"Please review access: %(name)s","text":"The review %(name)s has items for you to keep or remove by %(due)s.","holders":[],"times":["due"]},"recipients":["olga","otto"],"path":"/my-reviews","data":{"review":2,"name":"Payers","due":"2999-01-01T00:00:00Z"}}','2026-12-25 14:49:32.243053','sent','2026-12-25 14:49:32.255910',1,NULL);
INSERT INTO "rbac_outbox" VALUES('77fbec50a6b4ee5df13470cbccb93cf6','signal','','{"kind":{"name":"access.expiring","subject":"Access is about to expire: %(access)s","text":"%(access)s, given to %(holder)s, expires at %(expires)s.","holders":["holder"],"times":["expires"]},"recipients":["eve"],"path":"/me","data":{"holder":"user:eve","kind":"rule","access":"mute:user","expires":"2026-12-25T14:49:34.286843Z"}}','2026-12-25 14:49:33.909483','sent','2026-12-25 14:49:33.923932',1,NULL);
INSERT INTO "rbac_outbox" VALUES('3b01b1edf0be5063e219204f4cdf9241','email','olga','{"kind":{"name":"request.created","subject":"%(user)s asks: %(why)s","text":"The reason: %(why)s","holders":["user"],"times":[]},"recipients":["olga"],"path":"/me","data":{"user":"user:eve","why":"Month end"}}','2026-12-25 14:49:33.934945','waiting','2026-12-25 14:49:33.934945',0,NULL);
CREATE TABLE rbac_ownerships (
	holder VARCHAR(280) NOT NULL, 
	role VARCHAR(255), 
	system VARCHAR(255), 
	domain VARCHAR(512), 
	among VARCHAR(255), 
	expires DATETIME, 
	fingerprint VARCHAR(32) NOT NULL, 
	PRIMARY KEY (fingerprint)
);
INSERT INTO "rbac_ownerships" VALUES('user:olga','payer',NULL,NULL,NULL,NULL,'626777dc6e9bb1e8447bd5e765169206');
INSERT INTO "rbac_ownerships" VALUES('user:otto','payer',NULL,NULL,'finance','2999-01-01 00:00:00.000000','ccb00f6de31171a0e8a765ca21da77e2');
CREATE TABLE rbac_passwords (
	user_id VARCHAR(255) NOT NULL, 
	name_key VARCHAR(64) NOT NULL, 
	hash VARCHAR(255) NOT NULL, 
	changed DATETIME NOT NULL, ceiling VARCHAR(32), 
	PRIMARY KEY (user_id)
);
INSERT INTO "rbac_passwords" VALUES('安','77f34a38180f766e63639bfd9c68adf7032f44ccbc829de8249d23093d4bedad','$argon2id$v=19$m=65536,t=3,p=4$v1d0iJfhM1zVbaj3z45Qzw$tBqvb3j91kIPhoxJkgvccEWBd1oUmA+UPLrqV+s+ED8','2026-12-25 14:49:29.835846',NULL);
INSERT INTO "rbac_passwords" VALUES('olga','3fa987493ca3ccfcb95243b881a02b7d2e660bd58f5763086ab1d731e473421b','$argon2id$v=19$m=65536,t=3,p=4$KryXU0md22FFR15m+J977A$7Xe1vlGFQkfoWzH4bQAB/yaZ7gTL4WKYFM8Cvnv39Cs','2026-12-25 14:49:31.137872',NULL);
CREATE TABLE rbac_permissions (
	"key" VARCHAR(255) NOT NULL, 
	description TEXT NOT NULL, 
	kind VARCHAR(16) NOT NULL, 
	route VARCHAR(255), 
	PRIMARY KEY ("key")
);
INSERT INTO "rbac_permissions" VALUES('read:rbac','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('create:rbac','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('update:rbac','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('delete:rbac','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('check:rbac','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('escalate:rbac','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('view:portal.apps','','page',NULL);
INSERT INTO "rbac_permissions" VALUES('create:portal.apps','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('call:portal.app-detail','','url','GET /apps/<id>');
INSERT INTO "rbac_permissions" VALUES('read:app','','data',NULL);
INSERT INTO "rbac_permissions" VALUES('read:order','','data',NULL);
INSERT INTO "rbac_permissions" VALUES('view:console.build','','page',NULL);
INSERT INTO "rbac_permissions" VALUES('run:console.build','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('view:public','See public pages','page',NULL);
INSERT INTO "rbac_permissions" VALUES('view:members','See pages that need a sign-in','page',NULL);
INSERT INTO "rbac_permissions" VALUES('comment:post','Comment on a post','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('request:resource','Ask for a resource to be added','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('upload:resource','Upload a file','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('download:resource','Download a file','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('edit:content','Edit anyone''s content','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('delete:content','Delete anyone''s content','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('review:comment','Review comments','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('mute:user','Mute a member','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('manage:resource','Approve resources','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('view:profile','See a member''s private details','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('manage:user-role','Change members'' roles','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('manage:settings','Change site settings','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('bypass:restriction','Pass every restriction','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('create:invoice','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('pay:invoice','','operation',NULL);
CREATE TABLE rbac_recording (
	id INTEGER NOT NULL, 
	since DATETIME NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_recording" VALUES(1,'2026-12-25 14:49:29.559074');
CREATE TABLE rbac_reminders (
	digest VARCHAR(32) NOT NULL, 
	kept_until DATETIME NOT NULL, 
	PRIMARY KEY (digest)
);
INSERT INTO "rbac_reminders" VALUES('aed37d9ba192fcdf810776602b71af30','2026-12-26 14:49:34.286843');
CREATE TABLE rbac_requests (
	id BIGINT NOT NULL, 
	user_id VARCHAR(255) NOT NULL, 
	role VARCHAR(255) NOT NULL, 
	domain VARCHAR(512), 
	reason TEXT NOT NULL, 
	seconds BIGINT, 
	return_to TEXT, 
	created DATETIME NOT NULL, 
	revision BIGINT NOT NULL, 
	state VARCHAR(16) NOT NULL, 
	votes TEXT NOT NULL, 
	former_names TEXT NOT NULL, 
	decided DATETIME, 
	decided_by VARCHAR(255), 
	answer TEXT NOT NULL, 
	expires DATETIME, 
	orphaned BOOLEAN NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_requests" VALUES(1,'bob','payer',NULL,'月末结账',604800,NULL,'2026-12-25 14:49:31.890502',10,'approved','[{"user":"olga","reason":"","time":"2026-12-25T14:49:32.052941Z","revision":14,"issued_by":[]},{"user":"otto","reason":"Until the books close","time":"2026-12-25T14:49:32.069430Z","revision":15,"issued_by":[]}]','[]','2026-12-25 14:49:32.069451','otto','Until the books close','2027-01-01 14:49:32.069459',0);
INSERT INTO "rbac_requests" VALUES(2,'di','payer',NULL,'月末结账',604800,NULL,'2026-12-25 14:49:31.945173',11,'cancelled','[]','[]','2026-12-25 14:49:31.974598','di','',NULL,0);
INSERT INTO "rbac_requests" VALUES(3,'di','payer',NULL,'月末结账',604800,NULL,'2026-12-25 14:49:31.973136',12,'rejected','[]','[]','2026-12-25 14:49:32.093697','olga','Not this month',NULL,0);
INSERT INTO "rbac_requests" VALUES(4,'eve','payer',NULL,'月末结账',604800,NULL,'2026-12-25 14:49:32.005640',13,'pending','[{"user":"olga","reason":"","time":"2026-12-25T14:49:32.107923Z","revision":17,"issued_by":[]}]','[]',NULL,NULL,'',NULL,0);
CREATE TABLE rbac_resources (
	name VARCHAR(255) NOT NULL, 
	description TEXT NOT NULL, 
	fields TEXT NOT NULL, within TEXT, 
	PRIMARY KEY (name)
);
INSERT INTO "rbac_resources" VALUES('order','','["region","owner","dept"]','[]');
CREATE TABLE rbac_review_items (
	id BIGINT NOT NULL, 
	review INTEGER NOT NULL, 
	kind VARCHAR(16) NOT NULL, 
	holder VARCHAR(280) NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	domain VARCHAR(512), 
	objects VARCHAR(512), 
	expires DATETIME, 
	leader BOOLEAN NOT NULL, 
	at_source BOOLEAN NOT NULL, 
	people TEXT, 
	panel BIGINT NOT NULL, 
	referred_by VARCHAR(255), 
	decision VARCHAR(8), 
	decided_by VARCHAR(255), 
	decided DATETIME, 
	reason TEXT, 
	revision BIGINT, 
	since_start VARCHAR(8), 
	remains TEXT, 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_review_items" VALUES(1,1,'assignment','user:ada','biller',NULL,NULL,NULL,0,0,NULL,1,NULL,'keep','安','2026-12-25 14:49:32.170108','',19,NULL,NULL);
INSERT INTO "rbac_review_items" VALUES(2,1,'assignment','user:cy','biller',NULL,NULL,NULL,0,0,NULL,1,NULL,'remove','安','2026-12-25 14:49:32.197850','Moved on',20,NULL,NULL);
INSERT INTO "rbac_review_items" VALUES(3,2,'assignment','user:ada','payer',NULL,NULL,NULL,0,0,NULL,2,NULL,'keep','olga','2026-12-25 14:49:32.275264','Still needed',23,NULL,NULL);
INSERT INTO "rbac_review_items" VALUES(4,2,'assignment','user:bob','payer',NULL,NULL,'2027-01-01 14:49:32.069459',0,0,NULL,2,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
CREATE TABLE rbac_review_panels (
	panel BIGINT NOT NULL, 
	user_id VARCHAR(255) NOT NULL, 
	review INTEGER NOT NULL, 
	PRIMARY KEY (panel, user_id)
);
INSERT INTO "rbac_review_panels" VALUES(1,'admin',1);
INSERT INTO "rbac_review_panels" VALUES(1,'desk',1);
INSERT INTO "rbac_review_panels" VALUES(1,'安',1);
INSERT INTO "rbac_review_panels" VALUES(2,'olga',2);
INSERT INTO "rbac_review_panels" VALUES(2,'otto',2);
CREATE TABLE rbac_reviews (
	id INTEGER NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	roles TEXT NOT NULL, 
	system VARCHAR(255), 
	department VARCHAR(255), 
	due DATETIME, 
	started DATETIME NOT NULL, 
	started_by VARCHAR(255), 
	revision BIGINT NOT NULL, 
	head VARCHAR(96) NOT NULL, 
	size INTEGER NOT NULL, 
	kept INTEGER NOT NULL, 
	removed INTEGER NOT NULL, 
	closed DATETIME, 
	closed_by VARCHAR(255), 
	closed_head VARCHAR(96), 
	digest VARCHAR(64), 
	renames TEXT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_reviews" VALUES(1,'Billers','["biller"]',NULL,NULL,NULL,'2026-12-25 14:49:32.135525','安',17,'17:91d81e83d4eae39cc3b8b7b2be291143efa712d90e954f33627af50e2b6aaa4c',2,1,1,'2026-12-25 14:49:32.209134','安','20:a19d2489cfb63e7b1faadcaa79511a457f892ef7f744190dd6aff98cc6c3fb46','b31bacf91c6688347983822b896d8a935e656fb76fc99c660c817c798992155c','[]');
INSERT INTO "rbac_reviews" VALUES(2,'Payers','["payer"]',NULL,NULL,'2999-01-01 00:00:00.000000','2026-12-25 14:49:32.238982','安',21,'21:b51ad9b03b382b81bf8896e071e2b82e6561a871cdb654cfc613977414597ce4',2,1,0,NULL,NULL,NULL,NULL,'[]');
CREATE TABLE rbac_roles (
	name VARCHAR(255) NOT NULL, 
	description TEXT NOT NULL, 
	enabled BOOLEAN NOT NULL, 
	superuser BOOLEAN NOT NULL, 
	system VARCHAR(255), max_duration VARCHAR(16), approvals INTEGER DEFAULT '1' NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "rbac_roles" VALUES('staff','',1,0,'portal',NULL,1);
INSERT INTO "rbac_roles" VALUES('app-developer','',1,0,'console',NULL,1);
INSERT INTO "rbac_roles" VALUES('app-admin','',1,0,'console',NULL,1);
INSERT INTO "rbac_roles" VALUES('GUEST','',1,0,NULL,NULL,1);
INSERT INTO "rbac_roles" VALUES('RESTRICTED','',1,0,NULL,NULL,1);
INSERT INTO "rbac_roles" VALUES('USER','',1,0,NULL,NULL,1);
INSERT INTO "rbac_roles" VALUES('ADMIN','',1,1,NULL,NULL,1);
INSERT INTO "rbac_roles" VALUES('SYSTEM','For service accounts that manage access',1,0,NULL,NULL,1);
INSERT INTO "rbac_roles" VALUES('superuser','Can do everything',1,1,NULL,NULL,1);
INSERT INTO "rbac_roles" VALUES('MODERATOR','',1,0,NULL,NULL,1);
INSERT INTO "rbac_roles" VALUES('biller','',1,0,NULL,NULL,1);
INSERT INTO "rbac_roles" VALUES('payer','',1,0,NULL,'30d',2);
CREATE TABLE rbac_route_keys (
	app VARCHAR(255) NOT NULL, 
	"key" VARCHAR(255) NOT NULL, 
	PRIMARY KEY (app, "key")
);
INSERT INTO "rbac_route_keys" VALUES('shop','pay:invoice');
CREATE TABLE rbac_rules (
	holder VARCHAR(280) NOT NULL, 
	pattern VARCHAR(255) NOT NULL, 
	effect VARCHAR(8) NOT NULL, 
	expires DATETIME, 
	domain VARCHAR(512), 
	objects VARCHAR(512), 
	fingerprint VARCHAR(32) NOT NULL, 
	PRIMARY KEY (fingerprint)
);
INSERT INTO "rbac_rules" VALUES('role:staff','view:portal.apps','allow',NULL,NULL,NULL,'ca81a9b2108944ee1db32a9ba3b31dc9');
INSERT INTO "rbac_rules" VALUES('role:staff','call:portal.app-detail','allow',NULL,NULL,NULL,'86efc77e1972a2b07d210419b38ed039');
INSERT INTO "rbac_rules" VALUES('role:app-developer','view:console.*','allow',NULL,NULL,NULL,'ef9d924de5b0227be47b29f6713b8aa7');
INSERT INTO "rbac_rules" VALUES('role:app-admin','*:console.*','allow',NULL,NULL,NULL,'026d473562eee649449be5cedeecabd5');
INSERT INTO "rbac_rules" VALUES('department:10','read:app','allow',NULL,NULL,'flagship-apps','2733a89ee8967f1424a3aee873361229');
INSERT INTO "rbac_rules" VALUES('department:20','read:order','allow',NULL,NULL,'own-orders','52623b17869df44121dc39545e05ff47');
INSERT INTO "rbac_rules" VALUES('leaders:20','read:order','allow',NULL,NULL,'team-orders','cd1623724c1aae4f684ca7f358e3cf67');
INSERT INTO "rbac_rules" VALUES('department:21','read:order','deny',NULL,NULL,'embargoed','4050d3ce033ea6a73924bae2eab14400');
INSERT INTO "rbac_rules" VALUES('group:BASIC_ACCESS','view:public','allow',NULL,NULL,NULL,'b154197ea57592f1f547d47d48b4bcef');
INSERT INTO "rbac_rules" VALUES('group:BASIC_ACCESS','view:members','allow',NULL,NULL,NULL,'a3a841c2a2f5895045ed96e6b0fe8f1d');
INSERT INTO "rbac_rules" VALUES('group:CONTENT_INTERACTION','comment:post','allow',NULL,NULL,NULL,'a837ee1b8bb2c636fb638823eedda10d');
INSERT INTO "rbac_rules" VALUES('group:CONTENT_INTERACTION','request:resource','allow',NULL,NULL,NULL,'547894a8b859c0b234bb82c061e96680');
INSERT INTO "rbac_rules" VALUES('group:CONTENT_INTERACTION','download:resource','allow',NULL,NULL,NULL,'bf66d15bc7bcdca16a287fac11c72739');
INSERT INTO "rbac_rules" VALUES('group:RESOURCE_MANAGEMENT','upload:resource','allow',NULL,NULL,NULL,'d0686af908bce860180aedfedc5fc5b5');
INSERT INTO "rbac_rules" VALUES('group:COMMUNITY_MODERATION','edit:content','allow',NULL,NULL,NULL,'c9fb2a85a34ebb75ff2d81db1569d929');
INSERT INTO "rbac_rules" VALUES('group:COMMUNITY_MODERATION','delete:content','allow',NULL,NULL,NULL,'49745889fcbb4d48bf6b89da1ae3a4e5');
INSERT INTO "rbac_rules" VALUES('group:COMMUNITY_MODERATION','review:comment','allow',NULL,NULL,NULL,'11fc65a11d2a975787be27356e6e6416');
INSERT INTO "rbac_rules" VALUES('group:COMMUNITY_MODERATION','mute:user','allow',NULL,NULL,NULL,'0e50c4009da660f4bd71ca9d47bd092c');
INSERT INTO "rbac_rules" VALUES('group:COMMUNITY_MODERATION','manage:resource','allow',NULL,NULL,NULL,'3158eb21405240c472d9ce8e4ed3936e');
INSERT INTO "rbac_rules" VALUES('group:SYSTEM_ADMINISTRATION','view:profile','allow',NULL,NULL,NULL,'54ffd0fd8f28a8f07b4a34bb7037765b');
INSERT INTO "rbac_rules" VALUES('group:SYSTEM_ADMINISTRATION','manage:user-role','allow',NULL,NULL,NULL,'59eae61ba444d451b54ee45f0f263ebd');
INSERT INTO "rbac_rules" VALUES('group:SYSTEM_ADMINISTRATION','manage:settings','allow',NULL,NULL,NULL,'e469f5a8bd0017019464f7be7d14cc5d');
INSERT INTO "rbac_rules" VALUES('group:SYSTEM_ADMINISTRATION','bypass:restriction','allow',NULL,NULL,NULL,'1087cfe67fe529060b6785e1d17c2d30');
INSERT INTO "rbac_rules" VALUES('group:RESTRICTED_USER','view:public','allow',NULL,NULL,NULL,'be5fbaac8d8c48de74ae68fbc8eb04a9');
INSERT INTO "rbac_rules" VALUES('role:GUEST','view:members','deny',NULL,NULL,NULL,'adf9cbe65b1d6a2ca9398046e563f9d3');
INSERT INTO "rbac_rules" VALUES('role:RESTRICTED','comment:post','deny',NULL,NULL,NULL,'3061e74519fffcbb646413c55d64ecf7');
INSERT INTO "rbac_rules" VALUES('role:RESTRICTED','request:resource','deny',NULL,NULL,NULL,'a3a136d39ccc774c723085678ac14ff6');
INSERT INTO "rbac_rules" VALUES('role:RESTRICTED','upload:resource','deny',NULL,NULL,NULL,'9572f7214c830b1e543074cf90c16b01');
INSERT INTO "rbac_rules" VALUES('role:SYSTEM','check:rbac','allow',NULL,NULL,NULL,'668788e0b9eacfdb8a399498862920a2');
INSERT INTO "rbac_rules" VALUES('role:SYSTEM','read:rbac','allow',NULL,NULL,NULL,'5b90ad58197573c3e8d5ff2768ccce28');
INSERT INTO "rbac_rules" VALUES('role:SYSTEM','update:rbac','allow',NULL,NULL,NULL,'0eb94dc0ca01d47faf10f8aa915e8bec');
INSERT INTO "rbac_rules" VALUES('user:volunteer','review:comment','allow','2999-01-01 00:00:00.000000',NULL,NULL,'2bd886566a3174dbc157c1bebc5e76bb');
INSERT INTO "rbac_rules" VALUES('user:volunteer','delete:content','allow','2020-01-01 00:00:00.000000',NULL,NULL,'755dd126d929e264168fd62feecc257c');
INSERT INTO "rbac_rules" VALUES('user:admin','mute:user','deny',NULL,NULL,NULL,'9a4f9cc3ae9898c385db1140f38dfbea');
INSERT INTO "rbac_rules" VALUES('signed-in','comment:post','deny',NULL,NULL,'post:7','0f1d6bef28322b35785dc9e7062c57f9');
INSERT INTO "rbac_rules" VALUES('role:biller','create:invoice','allow',NULL,NULL,NULL,'71e26260e092bf09776f148bfde99c62');
INSERT INTO "rbac_rules" VALUES('role:payer','pay:invoice','allow',NULL,NULL,NULL,'8244d444b06e68d426e663354c6ad8d5');
INSERT INTO "rbac_rules" VALUES('user:desk','read:rbac','allow',NULL,NULL,NULL,'c1a5f103a389e473d43945b8e12563fb');
INSERT INTO "rbac_rules" VALUES('user:desk','create:rbac','allow',NULL,NULL,NULL,'0b4f27e17314547304f9e4562cb8174b');
INSERT INTO "rbac_rules" VALUES('user:desk','update:rbac','allow',NULL,NULL,NULL,'a010ae154a3961404da13311003a0c97');
INSERT INTO "rbac_rules" VALUES('user:eve','mute:user','allow','2026-12-25 14:49:34.286843',NULL,NULL,'61dd7e376ced0c2dece047e1ff27366d');
CREATE TABLE rbac_schemas (
	name VARCHAR(255) NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "rbac_schemas" VALUES('shop');
CREATE TABLE rbac_scim_attributes (
	resource BIGINT NOT NULL, 
	path VARCHAR(128) NOT NULL, 
	entry INTEGER NOT NULL, 
	start VARCHAR(100) NOT NULL, 
	value TEXT NOT NULL, 
	PRIMARY KEY (resource, path, entry)
);
INSERT INTO "rbac_scim_attributes" VALUES(1,'schemas',0,'urn:ietf:params:scim:schemas:core:2.0:user','urn:ietf:params:scim:schemas:core:2.0:user');
INSERT INTO "rbac_scim_attributes" VALUES(1,'externalid',0,'e-1','e-1');
INSERT INTO "rbac_scim_attributes" VALUES(1,'username',0,'zoë@example.com','zoë@example.com');
INSERT INTO "rbac_scim_attributes" VALUES(1,'displayname',0,'zoë','zoë');
INSERT INTO "rbac_scim_attributes" VALUES(2,'schemas',0,'urn:ietf:params:scim:schemas:core:2.0:group','urn:ietf:params:scim:schemas:core:2.0:group');
INSERT INTO "rbac_scim_attributes" VALUES(2,'displayname',0,'suppliers','suppliers');
CREATE TABLE rbac_scim_members (
	group_id VARCHAR(36) NOT NULL, 
	user_id VARCHAR(36) NOT NULL, 
	document TEXT NOT NULL, 
	PRIMARY KEY (group_id, user_id)
);
INSERT INTO "rbac_scim_members" VALUES('52c18e0d-f248-46a5-861e-84fb8560d2a2','390e015d-3a96-4e39-ae55-7e8ff43fb1ef','{"value":"390e015d-3a96-4e39-ae55-7e8ff43fb1ef"}');
CREATE TABLE rbac_scim_resources (
	number INTEGER NOT NULL, 
	id VARCHAR(36) NOT NULL, 
	kind VARCHAR(16) NOT NULL, 
	name TEXT NOT NULL, 
	active BOOLEAN NOT NULL, 
	document TEXT NOT NULL, 
	version BIGINT NOT NULL, 
	created DATETIME NOT NULL, 
	modified DATETIME NOT NULL, 
	PRIMARY KEY (number)
);
INSERT INTO "rbac_scim_resources" VALUES(1,'390e015d-3a96-4e39-ae55-7e8ff43fb1ef','User','zoë@example.com',1,'{"schemas":["urn:ietf:params:scim:schemas:core:2.0:User"],"externalId":"e-1","userName":"zoë@example.com","displayName":"Zoë"}',1,'2026-12-25 14:49:30.942280','2026-12-25 14:49:30.942280');
INSERT INTO "rbac_scim_resources" VALUES(2,'52c18e0d-f248-46a5-861e-84fb8560d2a2','Group','Suppliers',1,'{"schemas":["urn:ietf:params:scim:schemas:core:2.0:Group"],"displayName":"Suppliers"}',1,'2026-12-25 14:49:30.963019','2026-12-25 14:49:30.963019');
CREATE TABLE rbac_scopes (
	name VARCHAR(255) NOT NULL, 
	description TEXT NOT NULL, 
	conditions TEXT NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "rbac_scopes" VALUES('flagship-apps','','[{"resource":"app","in":["M","N"]}]');
INSERT INTO "rbac_scopes" VALUES('own-orders','','[{"resource":"order","field":"owner","is":"user"}]');
INSERT INTO "rbac_scopes" VALUES('team-orders','','[{"resource":"order","field":"dept","is":"department_tree"}]');
INSERT INTO "rbac_scopes" VALUES('embargoed','','[{"resource":"order","field":"region","in":["east"]}]');
CREATE TABLE rbac_second_factors (
	id VARCHAR(64) NOT NULL, 
	user_id VARCHAR(255) NOT NULL, 
	kind VARCHAR(16) NOT NULL, 
	label VARCHAR(255) NOT NULL, 
	verifier TEXT NOT NULL, 
	counter BIGINT NOT NULL, 
	created DATETIME NOT NULL, 
	last_used DATETIME, 
	ceiling VARCHAR(32), 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_second_factors" VALUES('ca44d99e2f99f929441ea5803339aef77130e09967a638b62aeab685d53af368','olga','app','','JimIkoGKg4zyBM7RyR_4IF6pV2_JJ6Rb7_Oq2yIhT8m9CFLJCldNsmf2n33ZSokortnDvGlHhRvZqWop',59940338,'2026-12-25 14:49:31.614823',NULL,NULL);
INSERT INTO "rbac_second_factors" VALUES('9dea0e7a0237cb10f4ca12a159b77647457624abdfbccf72ce13a28e04f3a790','olga','recovery','','4c004839f5081023f6676c51bd94c1392bacaf5f03bd231f3988851cdd8b7646 3f12e96a1234c62d835d4ad2ebbdf03ba446cd83b301f17b3897aadb095204a8 892c4e39cb16f661146cf0fb445acded01b839355698db4b0e2b1ca2b61fef66 d997e20bbe0741393d92301009a95bc3c845ed4e8ff756748a1a6633e0e1cdcb e94dbb5c9d3ebc9965a928cb63526ed4139915dbc0fa3dae8e171db03d2f3c61 b0b6ca421ee23769dd0f02792f78192dc1fd6f45d545de2b964ed0785914beb3 5878f7d0371a960abed1a8f46bbe25c4748cd0a0bdacc7fd7a3894eb711ab05e 243e0f7a9241b431635f3357f813042d61973c36f5cecaa2a2e49028e5ff8c5b a5823386377f5b6d9993b13b9120e458e87cf9742713488d9705cf7c76936971 9772e6a0963cffe74bb86dc5382716fdeabbef45cc0e5d9c66028d13ea73508a',0,'2026-12-25 14:49:31.619536',NULL,NULL);
INSERT INTO "rbac_second_factors" VALUES('6cb966aa9ab585dca623575273581abc45d6ee4a107cacdbd8c69ffae970f725','olga','passkey','Laptop','{"host":"localhost","credential":"Iu+KsZ1f7qbzjAI/z7bzuWV2dYOGhZoKyIXTXxL4gcY=","public_key":"pQECAyYgASFYIP09tiX0dcmJ9RAMmeoAJJYPSW+cWZWJRV7FAhLu+6g2Ilggh+ZS8rNdPxLX305ttrrGmY6UsoO9wRy8R0AUPyCnHx8="}',0,'2026-12-25 14:49:31.673676',NULL,NULL);
CREATE TABLE rbac_separations (
	name VARCHAR(255) NOT NULL, 
	description TEXT NOT NULL, 
	permissions TEXT NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "rbac_separations" VALUES('Payments','','["create:invoice","pay:invoice"]');
CREATE TABLE rbac_sessions (
	digest VARCHAR(64) NOT NULL, 
	user_id VARCHAR(255) NOT NULL, 
	expires DATETIME NOT NULL, ceiling VARCHAR(32), signed_in DATETIME, second_factor VARCHAR(16), 
	PRIMARY KEY (digest)
);
INSERT INTO "rbac_sessions" VALUES('210200cf2120907c45efdd6926a1bde8d33e0ca821a35909ec72d76cfd4f7873','安','2026-12-26 02:49:30.468529',NULL,'2026-12-25 14:49:30.468529',NULL);
INSERT INTO "rbac_sessions" VALUES('268209e26d70f675f7df0ec01b6a7b52d51a8e3669544242b87d03b1899be4ee','olga','2026-12-26 02:49:31.677412',NULL,'2026-12-25 14:49:31.319917','app');
CREATE TABLE rbac_shadow_differences (
	reference VARCHAR(16) NOT NULL, 
	user_id VARCHAR(255) NOT NULL, 
	permission VARCHAR(255) NOT NULL, 
	allowed BOOLEAN NOT NULL, 
	record TEXT NOT NULL, 
	times BIGINT NOT NULL, 
	first_seen DATETIME NOT NULL, 
	last_seen DATETIME NOT NULL, 
	PRIMARY KEY (reference)
);
INSERT INTO "rbac_shadow_differences" VALUES('C8490DF3B0FB','cy','pay:invoice',0,'{"user":"cy","permission":"pay:invoice","reason":"no_rule","revision":24}',1,'2026-12-25 14:49:33.955957','2026-12-25 14:49:33.955957');
CREATE TABLE rbac_shadow_totals (
	permission VARCHAR(255) NOT NULL, 
	outcome VARCHAR(16) NOT NULL, 
	times BIGINT NOT NULL, 
	last_seen DATETIME NOT NULL, 
	PRIMARY KEY (permission, outcome)
);
INSERT INTO "rbac_shadow_totals" VALUES('pay:invoice','loses',1,'2026-12-25 14:49:33.955525');
CREATE TABLE rbac_sign_in_links (
	id VARCHAR(64) NOT NULL, 
	user_id VARCHAR(255) NOT NULL, 
	service VARCHAR(16) NOT NULL, 
	issuer VARCHAR(255) NOT NULL, 
	subject VARCHAR(255) NOT NULL, 
	union_id VARCHAR(255), 
	label VARCHAR(255) NOT NULL, 
	created DATETIME NOT NULL, ceiling VARCHAR(32), 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_sign_in_links" VALUES('d72a977a777f84334bbb550cfc5144ca817be4b3342f1cd2ece48da9de9ae6d3','安','wechat','app','open','union','','2026-12-25 14:49:30.750985',NULL);
CREATE TABLE rbac_systems (
	name VARCHAR(255) NOT NULL, 
	description TEXT NOT NULL, 
	domain VARCHAR(255), 
	PRIMARY KEY (name)
);
INSERT INTO "rbac_systems" VALUES('portal','',NULL);
INSERT INTO "rbac_systems" VALUES('console','','app');
CREATE TABLE rbac_tokens (
	digest VARCHAR(64) NOT NULL, 
	id VARCHAR(16) NOT NULL, 
	user_id VARCHAR(255) NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	created DATETIME NOT NULL, 
	created_by VARCHAR(255), 
	expires DATETIME, 
	last_used DATETIME, ceiling VARCHAR(32), 
	PRIMARY KEY (digest)
);
INSERT INTO "rbac_tokens" VALUES('7acd79d23eceacde5f10c47ef5e1da9f960902407d7bb0b717143ff6f5d1c835','5f311f7ec232','di','','2026-12-25 14:49:31.878933','desk',NULL,NULL,'53287dcd0cf3558f6bec99382c4dccfa');
INSERT INTO "rbac_tokens" VALUES('b3eb40c6a98563808a27661628c5769c69ebaa7490b585851f8032e10260d169','9ffd8615faeb','automation','','2026-12-25 14:49:31.887936',NULL,NULL,NULL,NULL);
CREATE TABLE rbac_uploads (
	id VARCHAR(32) NOT NULL, 
	position INTEGER NOT NULL, 
	time DATETIME NOT NULL, 
	content BLOB NOT NULL, 
	PRIMARY KEY (id, position)
);
INSERT INTO "rbac_uploads" VALUES('4ca172a579927614626fe0cadd741c4c',0,'2026-12-25 14:49:30.765477',X'69640AFF');
CREATE TABLE rbac_users (
	id VARCHAR(255) NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	email VARCHAR(255), 
	phone VARCHAR(255), 
	avatar TEXT, 
	enabled BOOLEAN NOT NULL, 
	departed BOOLEAN NOT NULL, 
	deleted BOOLEAN NOT NULL, 
	service BOOLEAN NOT NULL, 
	source VARCHAR(32), 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_users" VALUES('engineer','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('seller','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('sales-lead','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('muted','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('once-muted','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('volunteer','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('moderator','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('on-leave','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('admin','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('departed','',NULL,NULL,NULL,0,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('automation','',NULL,NULL,NULL,1,0,0,1,NULL);
INSERT INTO "rbac_users" VALUES('安','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('member','',NULL,NULL,NULL,0,0,1,0,NULL);
INSERT INTO "rbac_users" VALUES('dingtalk:a','',NULL,'+1 555 0100',NULL,1,0,0,0,'dingtalk');
INSERT INTO "rbac_users" VALUES('ada','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('bob','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('cy','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('di','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('eve','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('desk','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('olga','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('otto','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('scim:390e015d-3a96-4e39-ae55-7e8ff43fb1ef','Zoë',NULL,NULL,NULL,1,0,0,0,'scim');
CREATE TABLE rbac_uses (
	user_id VARCHAR(255) NOT NULL, 
	permission VARCHAR(255) NOT NULL, 
	day INTEGER NOT NULL, 
	PRIMARY KEY (user_id, permission)
);
INSERT INTO "rbac_uses" VALUES('ada','pay:invoice',20812);
CREATE TABLE rbac_waiting_sign_ins (
	digest VARCHAR(64) NOT NULL, 
	user_id VARCHAR(255) NOT NULL, 
	expires DATETIME NOT NULL, 
	ceiling VARCHAR(32), 
	PRIMARY KEY (digest)
);
INSERT INTO "rbac_waiting_sign_ins" VALUES('6ef16c8204005011bc2d7f196765dfeceab8166bc7454ecb83aa36ac09734574','olga','2026-12-25 14:59:31.874952',NULL);
CREATE INDEX rbac_memberships_by_department ON rbac_memberships (department);
CREATE INDEX rbac_assignments_by_domain ON rbac_assignments (domain) WHERE domain IS NOT NULL;
CREATE INDEX rbac_assignments_by_objects ON rbac_assignments (objects) WHERE objects IS NOT NULL;
CREATE INDEX rbac_assignments_by_role ON rbac_assignments (role, holder, active, expires, domain, objects);
CREATE INDEX rbac_assignments_by_holder ON rbac_assignments (holder);
CREATE INDEX rbac_assignments_by_expires ON rbac_assignments (expires) WHERE expires IS NOT NULL;
CREATE INDEX rbac_rules_by_pattern ON rbac_rules (pattern);
CREATE INDEX rbac_rules_by_objects ON rbac_rules (objects) WHERE objects IS NOT NULL;
CREATE INDEX rbac_rules_by_expires ON rbac_rules (expires) WHERE expires IS NOT NULL;
CREATE INDEX rbac_rules_by_holder ON rbac_rules (holder);
CREATE INDEX rbac_rules_by_domain ON rbac_rules (domain) WHERE domain IS NOT NULL;
CREATE INDEX rbac_changes_by_undone ON rbac_changes (undoes);
CREATE INDEX rbac_changes_by_time ON rbac_changes (time, revision);
CREATE INDEX rbac_changes_by_actor ON rbac_changes (actor, revision);
CREATE INDEX rbac_deltas_by_kind ON rbac_deltas (kind, revision);
CREATE INDEX rbac_deltas_by_target ON rbac_deltas (target, revision, position);
CREATE INDEX rbac_deltas_by_related ON rbac_deltas (related, revision, position);
CREATE INDEX rbac_events_by_actor ON rbac_events (actor, id);
CREATE INDEX rbac_events_by_kind ON rbac_events (kind, id);
CREATE INDEX rbac_events_by_time ON rbac_events (time);
CREATE UNIQUE INDEX rbac_passwords_by_name ON rbac_passwords (name_key);
CREATE INDEX rbac_sessions_by_user ON rbac_sessions (user_id);
CREATE INDEX rbac_sessions_by_expiry ON rbac_sessions (expires);
CREATE UNIQUE INDEX rbac_tokens_by_id ON rbac_tokens (id);
CREATE INDEX rbac_tokens_by_user ON rbac_tokens (user_id);
CREATE INDEX rbac_sign_in_links_by_union ON rbac_sign_in_links (union_id);
CREATE INDEX rbac_sign_in_links_by_user ON rbac_sign_in_links (user_id);
CREATE INDEX rbac_attempts_by_account ON rbac_attempts (account);
CREATE INDEX rbac_attempts_by_time ON rbac_attempts (time);
CREATE INDEX rbac_attempts_by_address ON rbac_attempts (address);
CREATE UNIQUE INDEX rbac_jobs_by_slot ON rbac_jobs (slot);
CREATE INDEX rbac_jobs_by_kind ON rbac_jobs (kind, started);
CREATE INDEX rbac_directory_inbox_by_turn ON rbac_directory_inbox (turn);
CREATE INDEX rbac_directory_inbox_by_state ON rbac_directory_inbox (state, due);
CREATE VIEW rbac_effective_permissions AS
WITH RECURSIVE
catalogue (permission, verb, noun) AS (
    SELECT p.key, SUBSTR(p.key, 1, INSTR(p.key, ':') - 1), SUBSTR(p.key, INSTR(p.key, ':') + 1)
    FROM rbac_permissions p
),
askable (permission) AS (
    SELECT c.permission FROM catalogue c
    WHERE NOT EXISTS (
        SELECT 1 FROM rbac_systems s
        WHERE s.domain IS NOT NULL AND SUBSTR(c.noun, 1, LENGTH(s.name) + 1) = (s.name || '.')
    )
),
wildcards (pattern, verb, noun) AS (
    SELECT DISTINCT
        pattern,
        SUBSTR(pattern, 1, INSTR(pattern, ':') - 1),
        SUBSTR(pattern, INSTR(pattern, ':') + 1)
    FROM rbac_rules WHERE INSTR(pattern, '*') > 0
),
covered (pattern, permission) AS (
    SELECT permission, permission FROM catalogue
    UNION ALL
    SELECT w.pattern, c.permission
    FROM wildcards w JOIN catalogue c
        ON (w.verb = '*' OR w.verb = c.verb)
        AND (w.noun = c.noun OR (
            INSTR(w.noun, '*') > 0
            AND SUBSTR(c.noun, 1, LENGTH(w.noun) - 1) = SUBSTR(w.noun, 1, LENGTH(w.noun) - 1)
        ))
),
live_rules (holder, permission, effect) AS (
    SELECT r.holder, c.permission, r.effect
    FROM rbac_rules r JOIN covered c ON c.pattern = r.pattern
    WHERE r.domain IS NULL AND r.objects IS NULL AND (r.expires IS NULL OR r.expires > STRFTIME('%Y-%m-%d %H:%M:%f000', 'now'))
),
role_holders (role_name, holder, allow_rank) AS (
    SELECT r.name, ('role:' || r.name), 4 FROM rbac_roles r WHERE r.enabled
    UNION ALL
    SELECT r.name, ('group:' || g.group_name), 5
    FROM rbac_roles r JOIN rbac_group_uses g ON g.role = r.name WHERE r.enabled
),
own_verdicts (role_name, permission, ranking) AS (
    SELECT h.role_name, r.permission, MIN(CASE WHEN r.effect = 'deny' THEN 3 ELSE h.allow_rank END)
    FROM role_holders h JOIN live_rules r ON r.holder = h.holder
    GROUP BY h.role_name, r.permission
),
verdicts (role_name, permission, ranking) AS (
    SELECT role_name, permission, ranking FROM own_verdicts
    UNION
    SELECT heir.name, v.permission, v.ranking
    FROM verdicts v
    JOIN rbac_inheritances i ON i.inherited = v.role_name
    JOIN rbac_roles heir ON heir.name = i.role AND heir.enabled
    LEFT JOIN own_verdicts o ON o.role_name = heir.name AND o.permission = v.permission
    WHERE o.role_name IS NULL
),
superuser_roles (role_name) AS (
    SELECT name FROM rbac_roles WHERE superuser AND enabled
    UNION
    SELECT heir.name
    FROM superuser_roles s
    JOIN rbac_inheritances i ON i.inherited = s.role_name
    JOIN rbac_roles heir ON heir.name = i.role AND heir.enabled
),
members (user_id, department) AS (
    SELECT user_id, department FROM rbac_memberships
    UNION
    SELECT m.user_id, d.parent
    FROM members m JOIN rbac_departments d ON d.id = m.department WHERE d.parent IS NOT NULL
),
holders (user_id, holder, deny_rank, allow_rank) AS (
    SELECT u.id, ('user:' || u.id), 1, 2 FROM rbac_users u
    UNION ALL
    SELECT m.user_id, ('department:' || m.department), 3, 6 FROM members m
    UNION ALL
    SELECT m.user_id, ('leaders:' || m.department), 3, 6 FROM rbac_memberships m WHERE m.leader
    UNION ALL
    SELECT u.id, 'signed-in', 3, 7 FROM rbac_users u
),
assigned (user_id, role_name) AS (
    SELECT h.user_id, a.role
    FROM holders h JOIN rbac_assignments a ON a.holder = h.holder
    WHERE a.active AND a.domain IS NULL AND a.objects IS NULL
        AND (a.expires IS NULL OR a.expires > STRFTIME('%Y-%m-%d %H:%M:%f000', 'now'))
),
candidates (user_id, permission, ranking) AS (
    SELECT a.user_id, c.permission, 0
    FROM assigned a JOIN superuser_roles s ON s.role_name = a.role_name CROSS JOIN catalogue c
    UNION ALL
    SELECT a.user_id, v.permission, v.ranking
    FROM assigned a JOIN verdicts v ON v.role_name = a.role_name
    UNION ALL
    SELECT
        h.user_id, r.permission, CASE WHEN r.effect = 'deny' THEN h.deny_rank ELSE h.allow_rank END
    FROM holders h JOIN live_rules r ON r.holder = h.holder
)
SELECT
    c.user_id AS user_id,
    c.permission AS permission,
    CASE MIN(c.ranking)
        WHEN 0 THEN 'superuser' WHEN 2 THEN 'direct' WHEN 4 THEN 'role'
        WHEN 5 THEN 'group' WHEN 6 THEN 'department' ELSE 'everyone'
    END AS source
FROM candidates c
JOIN askable k ON k.permission = c.permission
JOIN rbac_users u ON u.id = c.user_id AND u.enabled AND NOT u.departed AND NOT u.deleted
GROUP BY c.user_id, c.permission
HAVING MIN(c.ranking) NOT IN (1, 3);
CREATE INDEX rbac_passwords_by_ceiling ON rbac_passwords (ceiling);
CREATE INDEX rbac_sessions_by_ceiling ON rbac_sessions (ceiling);
CREATE INDEX rbac_tokens_by_ceiling ON rbac_tokens (ceiling);
CREATE INDEX rbac_sign_in_links_by_ceiling ON rbac_sign_in_links (ceiling);
CREATE INDEX rbac_facts_by_target ON rbac_facts (target, revision);
CREATE INDEX rbac_facts_by_related ON rbac_facts (related, revision);
CREATE INDEX rbac_outbox_by_state ON rbac_outbox (state, due);
CREATE INDEX rbac_second_factors_by_ceiling ON rbac_second_factors (ceiling);
CREATE INDEX rbac_second_factors_by_user ON rbac_second_factors (user_id);
CREATE UNIQUE INDEX rbac_scim_resources_by_id ON rbac_scim_resources (id);
CREATE INDEX rbac_scim_resources_by_kind ON rbac_scim_resources (kind, number);
CREATE INDEX rbac_scim_attributes_by_value ON rbac_scim_attributes (path, start);
CREATE INDEX rbac_scim_members_by_user ON rbac_scim_members (user_id);
CREATE INDEX rbac_ownerships_by_holder ON rbac_ownerships (holder);
CREATE INDEX rbac_ownerships_by_role ON rbac_ownerships (role);
CREATE INDEX rbac_ownerships_by_system ON rbac_ownerships (system);
CREATE INDEX rbac_ownerships_by_domain ON rbac_ownerships (domain);
CREATE INDEX rbac_eligibilities_by_holder ON rbac_eligibilities (holder);
CREATE INDEX rbac_eligibilities_by_role ON rbac_eligibilities (role);
CREATE INDEX rbac_eligibilities_by_domain ON rbac_eligibilities (domain);
CREATE INDEX rbac_requests_by_state ON rbac_requests (state, created);
CREATE INDEX rbac_requests_by_user ON rbac_requests (user_id, id);
CREATE INDEX rbac_review_items_by_review ON rbac_review_items (review, id);
CREATE INDEX rbac_review_items_by_progress ON rbac_review_items (review, panel, decision);
CREATE INDEX rbac_review_items_by_panel ON rbac_review_items (panel, decision);
CREATE INDEX rbac_review_panels_by_user ON rbac_review_panels (user_id);
CREATE INDEX rbac_review_panels_by_review ON rbac_review_panels (review);
CREATE INDEX rbac_denials_by_user ON rbac_denials (user_id, last_seen);
CREATE INDEX rbac_denials_by_time ON rbac_denials (last_seen);
CREATE INDEX rbac_shadow_differences_by_user ON rbac_shadow_differences (user_id, last_seen);
CREATE INDEX rbac_shadow_differences_by_time ON rbac_shadow_differences (last_seen);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('rbac_attempts',4);
COMMIT;
