BEGIN TRANSACTION;
CREATE TABLE rbac_alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT rbac_alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "rbac_alembic_version" VALUES('0005');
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
CREATE TABLE rbac_attempts (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	time DATETIME NOT NULL, 
	account VARCHAR(64) NOT NULL, 
	address VARCHAR(64) NOT NULL
);
INSERT INTO "rbac_attempts" VALUES(2,'2026-12-20 02:46:30.453189','77f34a38180f766e63639bfd9c68adf7032f44ccbc829de8249d23093d4bedad','127.0.0.1');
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
INSERT INTO "rbac_changes" VALUES(1,'2026-12-20 02:46:29.357158',NULL,'','code',NULL,40,1,'0000000000000000000000000000000000000000000000000000000000000000','a85a63a5838bcb7175068cfe8da57c8cfce1d598688ac724aff7816c8a13b90d');
INSERT INTO "rbac_changes" VALUES(2,'2026-12-20 02:46:29.421525',NULL,'','code',NULL,81,1,'a85a63a5838bcb7175068cfe8da57c8cfce1d598688ac724aff7816c8a13b90d','efabacf28af82f9caaebc74a37eda195b69348e0abb4a702da882ffa156765d2');
INSERT INTO "rbac_changes" VALUES(3,'2026-12-20 02:46:29.775428',NULL,'Account set up from the command line','command',NULL,3,1,'efabacf28af82f9caaebc74a37eda195b69348e0abb4a702da882ffa156765d2','9eef6d02b9d49a484c5868bf16a50116ff93013b3560d5339188907c4373d9b9');
INSERT INTO "rbac_changes" VALUES(4,'2026-12-20 02:46:30.832266','安','To be undone','code',NULL,5,1,'9eef6d02b9d49a484c5868bf16a50116ff93013b3560d5339188907c4373d9b9','3ac4bf5363ca34a770c38011ff4ac968cf8b5450c02c22a1efbc06f30bfcb367');
INSERT INTO "rbac_changes" VALUES(5,'2026-12-20 02:46:30.864064','安','','code',4,5,1,'3ac4bf5363ca34a770c38011ff4ac968cf8b5450c02c22a1efbc06f30bfcb367','164039544a4608b8fa17064066cdcc4183290b9440f35f8807b7c593eaaca9f1');
INSERT INTO "rbac_changes" VALUES(6,'2026-12-20 02:46:30.888451',NULL,'','code',NULL,4,1,'164039544a4608b8fa17064066cdcc4183290b9440f35f8807b7c593eaaca9f1','e5f45d1da9522536cf94bcba0f96423fc894c8cc81627f0ced961e3959d02b8d');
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
INSERT INTO "rbac_deltas" VALUES(1,2,'resource','resource:order',NULL,NULL,'{"name":"order","description":"","fields":["region","owner","dept"]}');
INSERT INTO "rbac_deltas" VALUES(1,3,'permission','permission:view:portal.apps',NULL,NULL,'{"key":"view:portal.apps","description":"","kind":"page","route":null}');
INSERT INTO "rbac_deltas" VALUES(1,4,'permission','permission:create:portal.apps',NULL,NULL,'{"key":"create:portal.apps","description":"","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(1,5,'permission','permission:call:portal.app-detail',NULL,NULL,'{"key":"call:portal.app-detail","description":"","kind":"url","route":"GET /apps/<id>"}');
INSERT INTO "rbac_deltas" VALUES(1,6,'permission','permission:read:app',NULL,NULL,'{"key":"read:app","description":"","kind":"data","route":null}');
INSERT INTO "rbac_deltas" VALUES(1,7,'permission','permission:read:order',NULL,NULL,'{"key":"read:order","description":"","kind":"data","route":null}');
INSERT INTO "rbac_deltas" VALUES(1,8,'permission','permission:view:console.build',NULL,NULL,'{"key":"view:console.build","description":"","kind":"page","route":null}');
INSERT INTO "rbac_deltas" VALUES(1,9,'permission','permission:run:console.build',NULL,NULL,'{"key":"run:console.build","description":"","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(1,10,'role','role:staff',NULL,NULL,'{"name":"staff","description":"","enabled":true,"superuser":false,"system":"portal"}');
INSERT INTO "rbac_deltas" VALUES(1,11,'role','role:app-developer',NULL,NULL,'{"name":"app-developer","description":"","enabled":true,"superuser":false,"system":"console"}');
INSERT INTO "rbac_deltas" VALUES(1,12,'role','role:app-admin',NULL,NULL,'{"name":"app-admin","description":"","enabled":true,"superuser":false,"system":"console"}');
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
INSERT INTO "rbac_deltas" VALUES(2,21,'role','role:GUEST',NULL,NULL,'{"name":"GUEST","description":"","enabled":true,"superuser":false,"system":null}');
INSERT INTO "rbac_deltas" VALUES(2,22,'role','role:RESTRICTED',NULL,NULL,'{"name":"RESTRICTED","description":"","enabled":true,"superuser":false,"system":null}');
INSERT INTO "rbac_deltas" VALUES(2,23,'role','role:USER',NULL,NULL,'{"name":"USER","description":"","enabled":true,"superuser":false,"system":null}');
INSERT INTO "rbac_deltas" VALUES(2,24,'role','role:MODERATOR',NULL,NULL,'{"name":"MODERATOR","description":"","enabled":true,"superuser":false,"system":null}');
INSERT INTO "rbac_deltas" VALUES(2,25,'role','role:ADMIN',NULL,NULL,'{"name":"ADMIN","description":"","enabled":true,"superuser":true,"system":null}');
INSERT INTO "rbac_deltas" VALUES(2,26,'role','role:SYSTEM',NULL,NULL,'{"name":"SYSTEM","description":"For service accounts that manage access","enabled":true,"superuser":false,"system":null}');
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
INSERT INTO "rbac_deltas" VALUES(3,0,'role','role:superuser',NULL,NULL,'{"name":"superuser","description":"Can do everything","enabled":true,"superuser":true,"system":null}');
INSERT INTO "rbac_deltas" VALUES(3,1,'user','user:安',NULL,NULL,'{"id":"安","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(3,2,'assignment','user:安','role:superuser',NULL,'{"holder":"user:安","role":"superuser","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(4,0,'role','role:MODERATOR',NULL,'{"name":"MODERATOR","description":"","enabled":true,"superuser":false,"system":null}',NULL);
INSERT INTO "rbac_deltas" VALUES(4,1,'inheritance','role:MODERATOR','role:USER','{"role":"MODERATOR","inherited":"USER"}',NULL);
INSERT INTO "rbac_deltas" VALUES(4,2,'group_use','role:MODERATOR','group:COMMUNITY_MODERATION','{"role":"MODERATOR","group":"COMMUNITY_MODERATION"}',NULL);
INSERT INTO "rbac_deltas" VALUES(4,3,'assignment','user:moderator','role:MODERATOR','{"holder":"user:moderator","role":"MODERATOR","active":true,"expires":null,"domain":null,"objects":null}',NULL);
INSERT INTO "rbac_deltas" VALUES(4,4,'assignment','user:on-leave','role:MODERATOR','{"holder":"user:on-leave","role":"MODERATOR","active":false,"expires":null,"domain":null,"objects":null}',NULL);
INSERT INTO "rbac_deltas" VALUES(5,0,'role','role:MODERATOR',NULL,NULL,'{"name":"MODERATOR","description":"","enabled":true,"superuser":false,"system":null}');
INSERT INTO "rbac_deltas" VALUES(5,1,'inheritance','role:MODERATOR','role:USER',NULL,'{"role":"MODERATOR","inherited":"USER"}');
INSERT INTO "rbac_deltas" VALUES(5,2,'group_use','role:MODERATOR','group:COMMUNITY_MODERATION',NULL,'{"role":"MODERATOR","group":"COMMUNITY_MODERATION"}');
INSERT INTO "rbac_deltas" VALUES(5,3,'assignment','user:moderator','role:MODERATOR',NULL,'{"holder":"user:moderator","role":"MODERATOR","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(5,4,'assignment','user:on-leave','role:MODERATOR',NULL,'{"holder":"user:on-leave","role":"MODERATOR","active":false,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(6,0,'department','department:dingtalk:1',NULL,NULL,'{"id":"dingtalk:1","name":"总部","parent":null,"source":"dingtalk"}');
INSERT INTO "rbac_deltas" VALUES(6,1,'user','user:member',NULL,'{"id":"member","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}','{"id":"member","name":"","email":null,"phone":null,"avatar":null,"enabled":false,"departed":false,"deleted":true,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(6,2,'user','user:dingtalk:a',NULL,NULL,'{"id":"dingtalk:a","name":"","email":null,"phone":"+1 555 0100","avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":"dingtalk"}');
INSERT INTO "rbac_deltas" VALUES(6,3,'membership','user:dingtalk:a','department:dingtalk:1',NULL,'{"user":"dingtalk:a","department":"dingtalk:1","leader":true}');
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
CREATE TABLE rbac_directory_departures (
	turn BIGINT NOT NULL, 
	source VARCHAR(32) NOT NULL, 
	time DATETIME NOT NULL, 
	people INTEGER NOT NULL, 
	PRIMARY KEY (turn)
);
INSERT INTO "rbac_directory_departures" VALUES(1,'dingtalk','2026-12-20 02:46:30.913748',1);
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
INSERT INTO "rbac_directory_inbox" VALUES(1,'dingtalk','user','a',0,'2026-12-20 02:46:30.908773','waiting','2026-12-20 02:46:30.908773',0,NULL,NULL);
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
CREATE TABLE rbac_events (
	id INTEGER NOT NULL, 
	time DATETIME NOT NULL, 
	kind VARCHAR(32) NOT NULL, 
	actor VARCHAR(255), 
	address VARCHAR(64), 
	detail TEXT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_events" VALUES(1,'2026-12-20 02:46:29.801948','password_set',NULL,NULL,'安');
INSERT INTO "rbac_events" VALUES(2,'2026-12-20 02:46:30.442178','signed_in','安','127.0.0.1','password');
INSERT INTO "rbac_events" VALUES(3,'2026-12-20 02:46:30.726294','sign_in_failed','安','127.0.0.1','wrong password');
INSERT INTO "rbac_events" VALUES(4,'2026-12-20 02:46:30.907525','sign_in_linked','安',NULL,'wechat app union to 安');
INSERT INTO "rbac_events" VALUES(5,'2026-12-20 02:46:30.939037','token_created',NULL,NULL,'a0d07feb053f of automation');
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
INSERT INTO "rbac_head" VALUES(1,6,'e5f45d1da9522536cf94bcba0f96423fc894c8cc81627f0ced961e3959d02b8d');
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
INSERT INTO "rbac_jobs" VALUES('34e3f14bb3ff588b84336718add965b8','frozen',NULL,'done','2026-12-20 02:46:30.918335','2026-12-20 02:46:30.926325','',0,NULL,NULL,'{"done":true}',NULL);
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
CREATE TABLE rbac_passwords (
	user_id VARCHAR(255) NOT NULL, 
	name_key VARCHAR(64) NOT NULL, 
	hash VARCHAR(255) NOT NULL, 
	changed DATETIME NOT NULL, 
	PRIMARY KEY (user_id)
);
INSERT INTO "rbac_passwords" VALUES('安','77f34a38180f766e63639bfd9c68adf7032f44ccbc829de8249d23093d4bedad','$argon2id$v=19$m=65536,t=3,p=4$fpDqE6emZ0IXGmGVwe5u/g$YWmLWTXIGlGn8YZfOGe3QkH5qWOfkfS0NhmzBqFqBSQ','2026-12-20 02:46:29.786472');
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
CREATE TABLE rbac_resources (
	name VARCHAR(255) NOT NULL, 
	description TEXT NOT NULL, 
	fields TEXT NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "rbac_resources" VALUES('order','','["region","owner","dept"]');
CREATE TABLE rbac_roles (
	name VARCHAR(255) NOT NULL, 
	description TEXT NOT NULL, 
	enabled BOOLEAN NOT NULL, 
	superuser BOOLEAN NOT NULL, 
	system VARCHAR(255), 
	PRIMARY KEY (name)
);
INSERT INTO "rbac_roles" VALUES('staff','',1,0,'portal');
INSERT INTO "rbac_roles" VALUES('app-developer','',1,0,'console');
INSERT INTO "rbac_roles" VALUES('app-admin','',1,0,'console');
INSERT INTO "rbac_roles" VALUES('GUEST','',1,0,NULL);
INSERT INTO "rbac_roles" VALUES('RESTRICTED','',1,0,NULL);
INSERT INTO "rbac_roles" VALUES('USER','',1,0,NULL);
INSERT INTO "rbac_roles" VALUES('ADMIN','',1,1,NULL);
INSERT INTO "rbac_roles" VALUES('SYSTEM','For service accounts that manage access',1,0,NULL);
INSERT INTO "rbac_roles" VALUES('superuser','Can do everything',1,1,NULL);
INSERT INTO "rbac_roles" VALUES('MODERATOR','',1,0,NULL);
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
CREATE TABLE rbac_sessions (
	digest VARCHAR(64) NOT NULL, 
	user_id VARCHAR(255) NOT NULL, 
	expires DATETIME NOT NULL, 
	PRIMARY KEY (digest)
);
INSERT INTO "rbac_sessions" VALUES('4ec5b6b1a14b92245073032d6b3fb445283ec4ba64d8bc05652b0bfd2506a24e','安','2026-12-20 14:46:30.438466');
CREATE TABLE rbac_sign_in_links (
	id VARCHAR(64) NOT NULL, 
	user_id VARCHAR(255) NOT NULL, 
	service VARCHAR(16) NOT NULL, 
	issuer VARCHAR(255) NOT NULL, 
	subject VARCHAR(255) NOT NULL, 
	union_id VARCHAR(255), 
	label VARCHAR(255) NOT NULL, 
	created DATETIME NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_sign_in_links" VALUES('d72a977a777f84334bbb550cfc5144ca817be4b3342f1cd2ece48da9de9ae6d3','安','wechat','app','open','union','','2026-12-20 02:46:30.904342');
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
	last_used DATETIME, 
	PRIMARY KEY (digest)
);
INSERT INTO "rbac_tokens" VALUES('5760b00bac14e1ec9ad509eca5c11f2bfcc70bda77e79aad2055bd98ccb05104','a0d07feb053f','automation','','2026-12-20 02:46:30.936771',NULL,NULL,NULL);
CREATE TABLE rbac_uploads (
	id VARCHAR(32) NOT NULL, 
	position INTEGER NOT NULL, 
	time DATETIME NOT NULL, 
	content BLOB NOT NULL, 
	PRIMARY KEY (id, position)
);
INSERT INTO "rbac_uploads" VALUES('bc7f2217f78cb17b56c46680309538a3',0,'2026-12-20 02:46:30.927538',X'69640AFF');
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
CREATE INDEX rbac_memberships_by_department ON rbac_memberships (department);
CREATE INDEX rbac_assignments_by_holder ON rbac_assignments (holder);
CREATE INDEX rbac_assignments_by_expires ON rbac_assignments (expires) WHERE expires IS NOT NULL;
CREATE INDEX rbac_assignments_by_domain ON rbac_assignments (domain) WHERE domain IS NOT NULL;
CREATE INDEX rbac_assignments_by_role ON rbac_assignments (role, holder, active, expires, domain, objects);
CREATE INDEX rbac_assignments_by_objects ON rbac_assignments (objects) WHERE objects IS NOT NULL;
CREATE INDEX rbac_rules_by_objects ON rbac_rules (objects) WHERE objects IS NOT NULL;
CREATE INDEX rbac_rules_by_domain ON rbac_rules (domain) WHERE domain IS NOT NULL;
CREATE INDEX rbac_rules_by_pattern ON rbac_rules (pattern);
CREATE INDEX rbac_rules_by_expires ON rbac_rules (expires) WHERE expires IS NOT NULL;
CREATE INDEX rbac_rules_by_holder ON rbac_rules (holder);
CREATE INDEX rbac_changes_by_time ON rbac_changes (time, revision);
CREATE INDEX rbac_changes_by_actor ON rbac_changes (actor, revision);
CREATE INDEX rbac_changes_by_undone ON rbac_changes (undoes);
CREATE INDEX rbac_deltas_by_kind ON rbac_deltas (kind, revision);
CREATE INDEX rbac_deltas_by_target ON rbac_deltas (target, revision, position);
CREATE INDEX rbac_deltas_by_related ON rbac_deltas (related, revision, position);
CREATE INDEX rbac_events_by_kind ON rbac_events (kind, id);
CREATE INDEX rbac_events_by_time ON rbac_events (time);
CREATE INDEX rbac_events_by_actor ON rbac_events (actor, id);
CREATE UNIQUE INDEX rbac_passwords_by_name ON rbac_passwords (name_key);
CREATE INDEX rbac_sessions_by_user ON rbac_sessions (user_id);
CREATE INDEX rbac_sessions_by_expiry ON rbac_sessions (expires);
CREATE INDEX rbac_tokens_by_user ON rbac_tokens (user_id);
CREATE UNIQUE INDEX rbac_tokens_by_id ON rbac_tokens (id);
CREATE INDEX rbac_sign_in_links_by_union ON rbac_sign_in_links (union_id);
CREATE INDEX rbac_sign_in_links_by_user ON rbac_sign_in_links (user_id);
CREATE INDEX rbac_attempts_by_time ON rbac_attempts (time);
CREATE INDEX rbac_attempts_by_account ON rbac_attempts (account);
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
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('rbac_attempts',2);
COMMIT;
